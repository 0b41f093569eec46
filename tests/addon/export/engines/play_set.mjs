// node play_set.mjs DESCRIPTION BONE...: prints where those bones are, by clip, character and frame.
// Each character is placed from the description, and moved by its root's change from frame to frame.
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
    for (let frame = 0; frame < clip.frames; frame++) {
      pose(frame / clip.fps);
      const moved = root.matrixWorld.clone().multiply(unrest);
      if (undone) actor.multiply(undone).multiply(moved);
      undone = moved.invert();
      const local = (name) => loaded.scene.getObjectByName(name).getWorldPosition(new THREE.Vector3()).applyMatrix4(undone);
      frames.push(bones.map((name) => local(name).applyMatrix4(actor).toArray()));
    }
    found[clip.name].push(frames);
  }
}
process.stdout.write(JSON.stringify(found));
