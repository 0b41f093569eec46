// node play_set.mjs DESCRIPTION BONE...: prints where those bones are, by clip, character and frame.
// Each character is placed from the description, and moved by its root's change from frame to frame.
// A loop is played three times, and wraps after the length that three.js finds in the file.
import fs from "node:fs";
import path from "node:path";
import { THREE, load, player } from "./load.mjs";

const [file, ...bones] = process.argv.slice(2);
const set = JSON.parse(fs.readFileSync(file, "utf8"));
const up = set.up == "Y" ? new THREE.Vector3(0, 1, 0) : new THREE.Vector3(0, 0, 1);
const found = {};
for (const clip of set.clips) {
  found[clip.name] = [];
  for (const character of clip.characters) {
    const loaded = await load(path.join(path.dirname(file), character.file));
    loaded.scene.updateMatrixWorld(true);
    const root = loaded.scene.getObjectByName("root"), unrest = root.matrixWorld.clone().invert();
    const pose = player(loaded), frames = [];
    const actor = new THREE.Matrix4().makeRotationAxis(up, THREE.MathUtils.degToRad(character.heading));
    actor.setPosition(...character.position);
    let undone;
    const advance = (seconds) => {
      pose(seconds);
      const moved = root.matrixWorld.clone().multiply(unrest);
      if (undone) actor.multiply(undone).multiply(moved);
      undone = moved.invert();
    };
    for (let frame = 0, time = 0; frame < clip.frames * (clip.loop ? 3 : 1); frame++, time += 1 / clip.fps) {
      if (clip.loop && time > loaded.clip.duration - 1e-4) {
        advance(loaded.clip.duration);
        time = Math.max(time - loaded.clip.duration, 0);
        undone = undefined;
        advance(0);
      }
      advance(time);
      const local = (name) => loaded.scene.getObjectByName(name).getWorldPosition(new THREE.Vector3()).applyMatrix4(undone);
      frames.push(bones.map((name) => local(name).applyMatrix4(actor).toArray()));
    }
    found[clip.name].push(frames);
  }
}
process.stdout.write(JSON.stringify(found));
