// One page of a file in the viewer, with the jobs that work on it. Nothing here touches the document.

import { MAX_CANVAS_SIDE, MAX_PIXELS } from "../module/embedded.js";
import { readPage, splitPages } from "../module/pages.js";
import { blankPicture, decodePicture, pasteTile } from "../module/picture.js";
import { JobQueue } from "../module/pool.js";

const MAX_FILE_BYTES = 2 ** 30;

/** A promise of the bytes of each page in a Blob, which may itself be a promise. */
export async function pagesOf(arrivingBlob) {
  const blob = await arrivingBlob;
  if (blob.size > MAX_FILE_BYTES) {
    throw new Error("the file is past the limit of 1 GiB");
  }
  const jobs = new JobQueue();
  try {
    return await splitPages(jobs, new Uint8Array(await blob.arrayBuffer()));
  } finally {
    jobs.close();
  }
}

export function checkSides({ width, height }) {
  if (Math.max(width, height) > MAX_CANVAS_SIDE) {
    throw new Error(`${width} x ${height} is past the limit of ${MAX_CANVAS_SIDE} pixels a side`);
  }
}

export class OpenPage {
  /** The picture as `decode` gives it. It is null until that is done. */
  finished = null;
  /** The bytes that the file spends on this page. They are known once it has been read. */
  size = 0;

  #jobs = new JobQueue();
  #contents = null;
  #checkpoints = []; // Where the iteration of each tile has got to.

  /** `file` is {name, pages, preview}, with the promises from `pagesOf` and `decodePreview`. `number` counts from 0. */
  constructor(file, number) {
    this.file = file;
    this.number = number;
  }

  /** Check the page. Returns its header. */
  async read() {
    const pages = await this.file.pages;
    this.#contents = await readPage(this.#jobs, pages, this.number, MAX_PIXELS);
    // The bytes of the first page are the whole file, with the other pages inside.
    const innerPages = this.number === 0 ? pages.slice(1) : [];
    this.size = innerPages.reduce((size, inner) => size - inner.length, pages[this.number].length);
    checkSides(this.#contents.header);
    return this.#contents.header;
  }

  async decode(progress, onTile) {
    try {
      this.finished = await decodePicture(this.#jobs, this.#contents, { progress, onTile });
    } catch (error) {
      this.close(); // The other tiles are of no use now.
      throw error;
    }
  }

  /** The {picture, hasConverged} after some passes of all maps from a blank start. */
  async iterate(passes, progress) {
    const { header, tiles } = this.#contents;
    const picture = blankPicture(this.#contents);
    const fractions = tiles.map(() => 0);

    const iterateTile = async (tile, index) => {
      const tileProgress = (fraction) => {
        fractions[index] = fraction;
        progress(fractions.reduce((sum, each) => sum + each) / tiles.length);
      };
      const values = [header, tile, passes, this.#checkpoints[index]];
      const result = await this.#jobs.run("iterateTile", values, tileProgress);
      tileProgress(1);
      pasteTile(picture, tile.area, result);
      this.#checkpoints[index] = result.checkpoint;
      return result.hasConverged;
    };
    const convergence = await Promise.all(tiles.map(iterateTile));
    return { picture, hasConverged: convergence.every(Boolean) };
  }

  /** The lists of one plane's maps. */
  async listMaps(plane) {
    const { header, tiles } = this.#contents;
    const listsOfTiles = tiles.map((tile) => this.#jobs.run("listMaps", [header, tile, plane]));
    return (await Promise.all(listsOfTiles)).flat();
  }

  /** Stop all work on it. */
  close() {
    this.#jobs.close();
  }
}
