// Loads an exported file in three.js, with no browser and so with no textures.
import fs from "node:fs";
import path from "node:path";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";

const home = path.join(path.dirname(createRequire(import.meta.url).resolve("three")), "..");
const module = (name) => import(pathToFileURL(path.join(home, name)));
globalThis.window = globalThis.self = globalThis;
export const THREE = await module("build/three.module.js");
console.warn = () => {};

export async function load(file) {
  const bytes = new Uint8Array(fs.readFileSync(file)).buffer;
  THREE.TextureLoader.prototype.load = (_, loaded) => {
    const texture = new THREE.Texture();
    loaded?.(texture);
    return texture;
  };
  if (file.endsWith(".fbx")) {
    const scene = new (await module("examples/jsm/loaders/FBXLoader.js")).FBXLoader().parse(bytes, "");
    scene.rotation.set(0, 0, 0); // Newer loaders turn a Z-up file to Y up, and the tests want the file's own axes.
    return { scene, clip: scene.animations[0] };
  }
  const gltf = await new (await module("examples/jsm/loaders/GLTFLoader.js")).GLTFLoader().parseAsync(bytes, "");
  return { scene: gltf.scene, clip: gltf.animations[0] };
}

// Returns a function that poses the scene at a time in seconds.
export function player({ scene, clip }) {
  const mixer = new THREE.AnimationMixer(scene);
  const action = mixer.clipAction(clip).setLoop(THREE.LoopOnce).play();
  action.clampWhenFinished = true;
  return (seconds) => {
    action.paused = false;
    mixer.setTime(seconds);
    scene.updateMatrixWorld(true);
  };
}
