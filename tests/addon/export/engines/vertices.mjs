// node vertices.mjs FILE SECONDS...: prints each mesh's skinned vertices at those times, as three.js plays them.
import { THREE, load, player } from "./load.mjs";

const loaded = await load(process.argv[2]);
const pose = player(loaded), found = {}, point = new THREE.Vector3(), times = process.argv.slice(3);
times.forEach((seconds, row) => {
  pose(Number(seconds));
  loaded.scene.traverse((mesh) => {
    if (!mesh.isMesh) return;
    // A glTF mesh with several materials is a group of nameless parts.
    const name = mesh.userData.originalName ?? mesh.userData.name ?? mesh.parent.userData.name;
    const points = (found[name] ??= times.map(() => []))[row];
    for (let index = 0; index < mesh.geometry.attributes.position.count; index++) {
      points.push(mesh.getVertexPosition(index, point).applyMatrix4(mesh.matrixWorld).toArray());
    }
  });
});
process.stdout.write(JSON.stringify(found));
