// One picture in the viewer, with the thread that works on it. Nothing here touches the page.

import { MAX_CANVAS_SIDE, MAX_PIXELS } from "../module/embedded.js";
import { blankPicture, decodePicture, pasteTile } from "../module/picture.js";
import { Thread } from "../module/thread.js";

const MAX_FILE_BYTES = 2 ** 30;

export class OpenPicture {
  /** The picture as `decode` gives it. It is null until that is done. */
  finished = null;

  #thread = new Thread();
  #file = null;
  #checkpoints = []; // Where the iteration of each tile has got to.

  constructor(blob, name) {
    this.blob = blob;
    this.name = name;
  }

  /** The number of planes that have maps. */
  get mappedPlanes() {
    return this.#file.tiles[0].maps.length;
  }

  async decode(progress) {
    if (this.blob.size > MAX_FILE_BYTES) {
      throw new Error("the file is past the limit of 1 GiB");
    }
    const bytes = new Uint8Array(await this.blob.arrayBuffer());
    this.#file = await this.#thread.run("readFile", [bytes, MAX_PIXELS]);
    const { width, height } = this.#file.header;
    if (Math.max(width, height) > MAX_CANVAS_SIDE) {
      throw new Error(`${width} x ${height} is past the limit of ${MAX_CANVAS_SIDE} pixels a side`);
    }
    this.finished = await decodePicture(this.#thread, this.#file, progress);
  }

  /** The {picture, hasConverged} after some passes of all maps from a blank start. */
  async iterate(passes, progress) {
    const { header, tiles } = this.#file;
    const picture = blankPicture(this.#file);
    let hasConverged = true;
    for (const [index, tile] of tiles.entries()) {
      const tileProgress = (fraction) => progress((index + fraction) / tiles.length);
      const values = [header, tile, passes, this.#checkpoints[index]];
      const result = await this.#thread.run("iterateTile", values, tileProgress);
      pasteTile(picture, tile.area, result);
      this.#checkpoints[index] = result.checkpoint;
      hasConverged &&= result.hasConverged;
    }
    return { picture, hasConverged };
  }

  /** The lists of one plane's maps. */
  async listMaps(plane) {
    const { header, tiles } = this.#file;
    const listsOfTiles = tiles.map((tile) => this.#thread.run("listMaps", [header, tile, plane]));
    return (await Promise.all(listsOfTiles)).flat();
  }

  /** Stop all work on it. */
  close() {
    this.#thread.close();
  }
}
