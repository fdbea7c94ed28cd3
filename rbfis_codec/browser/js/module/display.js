// From samples to what a screen shows.

const CLIPPED_SHARE = 0.001; // So many of a deep band's samples may be black, and as many white.
const MAX_SURVEYED_PIXELS = 2 ** 18;
const OPAQUE_ALPHA = { uint8: 255, uint16: 65535, int16: 32767, float32: 1 };
const WHITE = 255;
const MID_GREY = 128;

/** The channels that are shown: red, green and blue, or one as grey. */
export function shownChannels(picture, band) {
  return band === undefined && picture.rgb ? [0, 1, 2] : [band ?? 0];
}

/** The samples that are shown as black and as white. */
export function defaultStretch(picture, band) {
  if (picture.type === "uint8") {
    return [0, Math.min(picture.metadata.maxval ?? WHITE, WHITE)];
  }
  const shown = shownChannels(picture, band);
  const sorted = surveyValidSamples(picture, shown).sort();
  const clipped = Math.floor(CLIPPED_SHARE * sorted.length);
  const black = sorted.at(clipped);
  const white = sorted.at(-1 - clipped);
  return black < white ? [black, white] : picture.ranges[shown[0]];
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

/** RGBA in 8 bits, with holes transparent. `band` shows one channel as grey. */
export function toImageData(picture, { band, stretch = defaultStretch(picture, band) } = {}) {
  const { samples, channels, nodata, mask, width, height } = picture;
  const [redChannel, greenChannel = redChannel, blueChannel = redChannel] = shownChannels(picture, band);
  const [black, white] = stretch;
  const gain = black < white ? WHITE / (white - black) : 0;
  const offset = black < white ? 0 : MID_GREY;
  const alphaGain = WHITE / (picture.metadata.maxval ?? OPAQUE_ALPHA[picture.type]);

  const image = new ImageData(width, height);
  const rgba = image.data;
  for (let pixel = 0; pixel < width * height; pixel++) {
    const start = pixel * channels;
    const red = samples[start + redChannel];
    const green = samples[start + greenChannel];
    const blue = samples[start + blueChannel];
    // A colour is a hole only if all of it is the no-data value, since pure red may have two zeros.
    const isNodata = red === nodata && green === nodata && blue === nodata;
    const isHole = isNodata || !Number.isFinite(red + green + blue) || mask?.[pixel] === 0;
    const alpha = picture.alpha ? samples[start + channels - 1] * alphaGain : WHITE;
    rgba[4 * pixel] = offset + (red - black) * gain;
    rgba[4 * pixel + 1] = offset + (green - black) * gain;
    rgba[4 * pixel + 2] = offset + (blue - black) * gain;
    rgba[4 * pixel + 3] = isHole ? 0 : alpha;
  }
  return image;
}
