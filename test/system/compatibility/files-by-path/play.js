/**
 * Loads a rig file, adds a device from a profile file, and returns a line for each device: its card, and the first
 * byte of a frame. play.py and play.go print the same.
 */
export async function play(client, rigFile, profileFile) {
  const rig = await client.loadRig(rigFile);
  await rig.add({ profile: profileFile });
  const lines = [];
  for (const { card, nodes } of await rig.devices()) {
    const camera = await rig.open(nodes[0].path);
    for await (const { data } of camera.frames({ frames: 1 })) lines.push(`${card} ${data[0]}`);
  }
  await rig.delete();
  return lines;
}
