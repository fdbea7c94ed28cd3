// From a tile's planes and streams to its samples, in the order of docs/format/samples.md.
//
// The kernels hold every sample as a *word*: an int32 with an integer's value, or with a float's bits.

import { ARRAY_TYPES, range } from "../common/arrays.js";
import { kernels } from "./kernels.js";
import { FORMAT } from "./manifest.js";
import { allocate, copyIn, noRows, scoped, view } from "./memory.js";
import { Series } from "./residual.js";

const WITHOUT_SIGN = 0x7fffffff; // Of a float's word, so that -0 counts as 0.

/** The tile's {samples, mask}. Unless the `planes` are final, the colours are theirs alone. */
export function readTile(header, tile, planes, { areFinal }) {
  return new StreamReader(header, tile).read(planes, areFinal);
}

class StreamReader {
  #header;
  #streams;
  #shape;
  #samples;
  #classes; // Each channel has a Uint8Array here, or null if all its samples are ordinary.

  constructor(header, { area, streams }) {
    this.#header = header;
    this.#streams = streams;
    this.#shape = [area.height, area.width];
    this.#samples = new ARRAY_TYPES[header.type](area.height * area.width * header.channels);
  }

  read(planes, areFinal) {
    const { features, palette } = this.#header;
    const mask = features.MASKED
      ? scoped(() => this.#newSeries().readLabels(this.#streams.MASK[0], 1))
      : null;
    if (palette) {
      this.#readPalette(palette);
    } else {
      this.#classes = scoped(() => this.#readClasses());
      // Alpha comes first, since the other channels may leave out what it hides.
      const clearPixels = this.#header.hasAlpha ? scoped(() => this.#readAlpha()) : null;
      const maskedPixels = features.SKIPS_MASKED ? mask?.map((isValid) => 1 - isValid) : null;
      this.#readPlanes(planes, areFinal, union(clearPixels, maskedPixels));
    }
    return { samples: this.#samples, mask };
  }

  #readPalette(palette) {
    const top = palette[0].length - 1;
    const levels = this.#newSeries().readLabels(this.#streams.INDICES[0], top, Int32Array);
    for (const [channel, samplesOfLevels] of palette.entries()) {
      const words = levels.map((level) => samplesOfLevels[level]);
      this.#store(channel, words);
    }
  }

  /** An empty stream stands for the classes of the channel before. */
  #readClasses() {
    const { channels, lastClass } = this.#header;
    if (lastClass === 0) {
      return Array(channels).fill(null);
    }
    const series = this.#newSeries(channels);
    let classes = null;
    return this.#streams.CLASSES.map((payload) => {
      if (payload.length > 0) {
        classes = series.readLabels(payload, lastClass);
      }
      return classes;
    });
  }

  /** Returns the pixels that the other channels leave out because they are clear, or null. */
  #readAlpha() {
    const channel = this.#header.planes;
    const layer = this.#header.layers[channel];
    const uncoded = this.#classes[channel];
    const words = this.#readWords(this.#newSeries(), this.#streams.ALPHA[channel], layer, { uncoded });
    this.#finishChannel(channel, words, layer, this.#streams.SIDES[channel]);
    if (!this.#header.features.SKIPS_CLEAR) {
      return null;
    }
    return new Uint8Array(view(words).map((word) => ((word & WITHOUT_SIGN) === 0 ? 1 : 0)));
  }

  /** Read every channel but alpha. */
  #readPlanes(planes, areFinal, invisiblePixels) {
    const header = this.#header;
    const pureLabels = areFinal && header.features.PURE ? this.#readPureLabels() : null;
    const residual = areFinal && header.hasResidual ? this.#newSeries(header.planes) : null;

    for (const channel of range(header.planes)) {
      scoped(() => {
        const layer = residual ? header.layers[channel] : withEveryLevel(header, channel);
        let words;
        if (residual) {
          const base = header.features.UNMAPPED ? null : this.#levelsOfPlanes(planes, channel, layer);
          const uncoded = union(this.#classes[channel], invisiblePixels);
          words = this.#readWords(residual, this.#streams.RESIDUAL[channel], layer, { base, uncoded });
        } else {
          words = this.#wordsOfPlanes(planes, channel, layer);
        }
        if (pureLabels && channel < header.colours) {
          kernels.restore_pure_blocks(words, pureLabels, forKernels(layer));
        }
        this.#finishChannel(channel, words, layer, residual ? this.#streams.SIDES[channel] : undefined);
      });
    }
  }

  #readPureLabels() {
    const shapeInBlocks = this.#shape.map((side) => Math.ceil(side / FORMAT.PURE_BLOCK));
    const series = new Series(this.#header.version, shapeInBlocks);
    return series.read(this.#streams.PURE[0], { top: FORMAT.TOP_PURE_LABEL });
  }

  #levelsOfPlanes(planes, channel, layer) {
    const { sources, weights } = inverseColourTransform(this.#header, planes, channel);
    const levels = allocate(BigInt64Array, ...this.#shape);
    kernels.planes_to_levels(sources, weights, forKernels(layer), levels);
    return levels;
  }

  #wordsOfPlanes(planes, channel, layer) {
    if (layer.isFloat) {
      return this.#wordsOfLevels(this.#levelsOfPlanes(planes, channel, layer), layer);
    }
    // For integers, one faster kernel takes both steps.
    const { sources, weights } = inverseColourTransform(this.#header, planes, channel);
    const words = allocate(Int32Array, ...this.#shape);
    kernels.planes_to_integers(sources, weights, forKernels(layer), words);
    return words;
  }

  #wordsOfLevels(levels, layer) {
    const words = allocate(Int32Array, ...this.#shape);
    kernels.levels_to_words(levels, forKernels(layer), words);
    return words;
  }

  #readWords(series, payload, layer, { base, uncoded }) {
    const top = kernels.top_level(forKernels(layer));
    const levels = series.read(payload, { top, bin: layer.bin, base, uncoded });
    return this.#wordsOfLevels(levels, layer);
  }

  /** Move ordinary samples off the no-data value, put in the markers and outliers, and store the result. */
  #finishChannel(channel, words, layer, sides = new Uint8Array()) {
    const { nodata, markers } = this.#header;
    const classes = this.#classes[channel];
    const classPlane = classes ? copyIn(classes, this.#shape) : noRows(this.#shape[1]);
    if (nodata !== null) {
      kernels.avoid_nodata(words, classPlane, forKernels(layer), nodata, copyIn(sides));
    }
    if (classes) {
      kernels.restore_special_samples(
        words,
        classPlane,
        copyIn(Int32Array.from(markers)),
        this.#readOutliers(channel),
      );
    }
    this.#store(channel, view(words));
  }

  #readOutliers(channel) {
    const { outlierLayer, lastClass } = this.#header;
    const classes = this.#classes[channel];
    if (!outlierLayer || !classes.includes(lastClass)) {
      return noRows(this.#shape[1]);
    }
    const uncoded = classes.map((sampleClass) => (sampleClass === lastClass ? 0 : 1));
    return this.#readWords(this.#newSeries(), this.#streams.OUTLIERS[channel], outlierLayer, { uncoded });
  }

  #store(channel, words) {
    const { type, channels } = this.#header;
    const target = type === "float32" ? new Int32Array(this.#samples.buffer) : this.#samples;
    for (let pixel = 0; pixel < words.length; pixel++) {
      target[pixel * channels + channel] = words[pixel];
    }
  }

  #newSeries(count = 1) {
    return new Series(this.#header.version, this.#shape, count);
  }
}

/** A layer as the kernels take it: Python's `KernelLayer`. */
function forKernels({ isFloat, low, high, grid, stride }) {
  return [isFloat, low, high, grid, stride];
}

/** A channel's layer without the gaps between a residual's levels, which the maps know nothing of. */
function withEveryLevel(header, channel) {
  const layer = header.layers[channel];
  if (!header.hasResidual) {
    return layer;
  }
  return { ...layer, stride: 1, grid: layer.isFloat ? FORMAT.MAX_GRID : 0 };
}

/** A channel is the first of three `sources`, plus the other two times their `weights`. */
function inverseColourTransform({ colours, features }, planes, channel) {
  if (colours === 3 && channel < colours) {
    const transform = features.YCBCR ? FORMAT.CHROMA_WEIGHTS.YCBCR : FORMAT.CHROMA_WEIGHTS.ORTHOGONAL;
    return { sources: planes.slice(0, colours), weights: transform[channel] };
  }
  return { sources: Array(3).fill(planes[channel]), weights: [0, 0] };
}

/** Not 0 wherever either array is not. Either may be missing. */
function union(one, other) {
  if (one && other) {
    return one.map((value, index) => value | other[index]);
  }
  return one ?? other ?? null;
}
