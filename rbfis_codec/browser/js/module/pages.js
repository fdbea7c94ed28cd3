// The pages of a file, as docs/format/pages.md lays them out.

/** Check a file's frame, and give the bytes of each page. Those of page 0 are the whole file. */
export async function splitPages(jobs, bytes) {
  const spans = await jobs.run("findFurtherPages", [bytes]);
  return [bytes, ...spans.map(({ start, end }) => bytes.subarray(start, end))];
}

/** One of the `pages`, checked and taken apart into its {header, tiles, metadata, grain}. */
export async function readPage(jobs, pages, page, maxPixels) {
  if (!Number.isInteger(page) || page < 0 || page >= pages.length) {
    const choice = pages.length === 1 ? "only page 0" : `pages 0 to ${pages.length - 1}`;
    throw new Error(`there is no page ${page}: the file has ${choice}`);
  }
  // Sending a view to another thread would send the whole file.
  const bytes = page === 0 ? pages[0] : pages[page].slice();
  const contents = await jobs.run("readFile", [bytes, maxPixels, { isFurtherPage: page > 0 }]);
  return { ...contents, pageCount: pages.length };
}
