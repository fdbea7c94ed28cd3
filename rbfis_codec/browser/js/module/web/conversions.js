// Turning the address of an .rfi file into the object URL of a PNG.
//
// All who show one file share its *conversion*. The PNG is freed when nothing holds that object any more.

import { decode } from "../decode.js";
import { toUncompressedPng } from "../png.js";

const conversions = new Map(); // A WeakRef for each address.
const heldByElements = new WeakMap();
const freePng = new FinalizationRegistry(({ address, url }) => {
  URL.revokeObjectURL(url);
  if (!conversions.get(address)?.deref()) {
    conversions.delete(address);
  }
});

/** A promise of a conversion, whose `url` is that of the PNG. A failure is also written to the console. */
export async function convert(address, fetchOptions) {
  let conversion = conversions.get(address)?.deref();
  if (!conversion) {
    conversion = { url: null };
    conversion.done = makePng(conversion, address, fetchOptions);
    conversions.set(address, new WeakRef(conversion));
  }
  await conversion.done;
  return conversion;
}

/** Keep the PNG for as long as the element exists and one of its attributes names it. */
export function holdFor(element, conversion) {
  const isNamed = ({ url }) => [...element.attributes].some(({ value }) => value.includes(url));
  const held = new Set(heldByElements.get(element)).add(conversion);
  heldByElements.set(element, [...held].filter(isNamed));
}

async function makePng(conversion, address, fetchOptions) {
  try {
    const response = await fetch(address, fetchOptions);
    if (!response.ok) {
      throw new Error(`the server answered ${response.status}`);
    }
    const picture = await decode(await response.blob());
    conversion.url = URL.createObjectURL(await toUncompressedPng(picture));
    freePng.register(conversion, { address, url: conversion.url });
  } catch (error) {
    conversions.delete(address);
    console.error(`${address}: ${error.message}`);
    throw error;
  }
}
