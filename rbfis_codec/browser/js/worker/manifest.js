// What Python says of the format, the kernels and the tables. manifest.py describes each part.

/* global MANIFEST -- bundle.py defines it. */

export const FORMAT = MANIFEST.format;
export const RECORDS = MANIFEST.records;
export const ENTRIES = MANIFEST.entries;
export const STATE_TABLES = MANIFEST.stateTables;
export const POST_FILTER_TABLES = MANIFEST.postFilterTables;
export const MAP_OFFSETS = MANIFEST.mapOffsets;
