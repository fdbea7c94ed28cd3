// Lists of maps, for showing them.
//
// A list has a typed array for each field: the section's `x`, `y` and `size`; `domainX`, `domainY` and
// `domainSize`; the `factor`; and `guide`, which is the plane that holds the domain, or -1 for the map's own.

import { range } from "../../common/arrays.js";
import { MAP_OFFSETS, RECORDS } from "../manifest.js";
import { dataView } from "../memory.js";

const LITTLE_ENDIAN = true;
const NO_GUIDE = -1;

/** The list of the first `count` MAP records of a tile, in the picture's coordinates. */
export function mapList(records, count, area, guides = new Int8Array(count).fill(NO_GUIDE)) {
  const data = dataView(records);
  const column = (field, getter, origin = 0) =>
    Float64Array.from(range(count), (row) => {
      const offset = row * RECORDS.MAP.size + MAP_OFFSETS[field];
      return origin + data[getter](offset, LITTLE_ENDIAN);
    });
  return {
    x: column("x", "getInt32", area.x),
    y: column("y", "getInt32", area.y),
    size: column("size", "getInt32"),
    domainX: column("domain_x", "getFloat64", area.x),
    domainY: column("domain_y", "getFloat64", area.y),
    domainSize: column("domain_size", "getFloat64"),
    factor: column("s", "getFloat64"),
    guide: guides,
  };
}
