// From samples to what a screen shows. A picture is shown as its PNG would be, and only data is stretched.

const CLIPPED_SHARE = 0.001; // So many of a stretched band's samples may be black, and as many white.
const MAX_SURVEYED_PIXELS = 2 ** 18;
const FULL_SCALE = { uint8: 255, uint16: 65535, int16: 32767, float32: 1 };

/** Whether the samples are measurements, such as heights, which have no black and white of their own. */
export function isData(picture) {
  const { type, nodata, metadata } = picture;
  if (type === "uint8") {
    return false;
  }
  if (type !== "uint16") {
    return true;
  }
  const hasBands = bandCount(picture) !== (picture.rgb ? 3 : 1);
  return hasBands || nodata !== null || metadata.isGeoreferenced || metadata.hasUnits;
}

/** The number of channels besides alpha. */
export function bandCount({ channels, alpha }) {
  return alpha ? channels - 1 : channels;
}

/** The channels that are shown: red, green and blue, or one as grey. */
export function shownChannels(picture, band) {
  return band === undefined && picture.rgb ? [0, 1, 2] : [band ?? 0];
}

/** Whether the picture has a profile or a colour space that applies to the channels that are shown. */
export function hasColourTags(picture, band) {
  const { iccProfile, colourSpace } = picture.metadata;
  const showsItsColours = picture.rgb ? band === undefined : bandCount(picture) === 1;
  return showsItsColours && Boolean(iccProfile ?? colourSpace);
}

/** The samples that are shown as [black, white] under the options of `toImageData`. */
export function shownRange(picture, { band, stretch = isData(picture) }) {
  if (stretch === false) {
    return [0, fullScale(picture)];
  }
  if (stretch !== true) {
    return stretch;
  }
  const shown = shownChannels(picture, band);
  const sorted = surveyValidSamples(picture, shown).sort();
  const clipped = Math.floor(CLIPPED_SHARE * sorted.length);
  const black = sorted.at(clipped);
  const white = sorted.at(-1 - clipped);
  return black < white ? [black, white] : picture.ranges[shown[0]];
}

/** The sample that means white, or opaque. Under a maxval of up to 255, samples are stored from 0 to 255. */
function fullScale({ type, metadata }) {
  return type === "uint16" && metadata.maxval > 255 ? metadata.maxval : FULL_SCALE[type];
}

function surveyValidSamples({ samples, channels, nodata, mask }, shown) {
  const pixels = samples.length / channels;
  // An odd stride does not keep to a few columns, as a power of two might.
  const stride = Math.ceil(pixels / MAX_SURVEYED_PIXELS) | 1;
  const valid = [];
  for (let pixel = 0; pixel < pixels; pixel += stride) {
    for (const channel of shown) {
      const sample = samples[pixel * channels + channel];
      if (Number.isFinite(sample) && sample !== nodata && mask?.[pixel] !== 0) {
        valid.push(sample);
      }
    }
  }
  return Float32Array.from(valid);
}

/** RGBA in 8 bits, with holes transparent. docs/browser.md describes the options. */
export function toImageData(picture, options = {}) {
  const rgba = toRgba(picture, options, 8);
  return new ImageData(new Uint8ClampedArray(rgba.buffer), picture.width, picture.height);
}

/** The same in a typed array, with a `depth` of 8 or 16 bits. */
export function toRgba(picture, options, depth) {
  const { samples, channels, nodata, mask, width, height } = picture;
  const [redChannel, greenChannel = redChannel, blueChannel = redChannel] = shownChannels(
    picture,
    options.band,
  );
  const top = 2 ** depth - 1;
  const [black, white] = shownRange(picture, options);
  // If all samples are equal, there is nothing to stretch, and they are shown as mid grey.
  const gain = black < white ? top / (white - black) : 0;
  const offset = black < white ? 0 : top / 2;
  const alphaGain = top / fullScale(picture);
  const rounded = (value) => Math.min(Math.max(Math.round(value), 0), top);

  const rgba = depth === 8 ? new Uint8Array(4 * width * height) : new Uint16Array(4 * width * height);
  for (let pixel = 0; pixel < width * height; pixel++) {
    const start = pixel * channels;
    const red = samples[start + redChannel];
    const green = samples[start + greenChannel];
    const blue = samples[start + blueChannel];
    // A colour is a hole only if all of it is the no-data value, since pure red may have two zeros.
    const isNodata = red === nodata && green === nodata && blue === nodata;
    const isHole = isNodata || !Number.isFinite(red + green + blue) || mask?.[pixel] === 0;
    const alpha = picture.alpha ? rounded(samples[start + channels - 1] * alphaGain) : top;
    rgba[4 * pixel] = rounded(offset + (red - black) * gain);
    rgba[4 * pixel + 1] = rounded(offset + (green - black) * gain);
    rgba[4 * pixel + 2] = rounded(offset + (blue - black) * gain);
    rgba[4 * pixel + 3] = isHole ? 0 : alpha;
  }
  return rgba;
}
