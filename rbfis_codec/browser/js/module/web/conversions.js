// Turning the address of an .rfi file into the object URL of a PNG.
//
// All who show one file share its *conversion*. The PNG is freed when nothing holds that object any more.

import { decode } from "../decode.js";
import { toUncompressedPng } from "../png.js";
import { readStandIn } from "./stand_ins.js";

const conversions = new Map(); // A WeakRef for each address.
const heldByElements = new WeakMap();
const freePng = new FinalizationRegistry(({ address, url }) => {
  URL.revokeObjectURL(url);
  if (!conversions.get(address)?.deref()) {
    conversions.delete(address);
  }
});

/**
 * A promise of a conversion, whose `url` is that of the PNG. A failure is also written to the console.
 * If the file has a preview and is not converted yet, `onStandIn` is given what `readStandIn` gives.
 */
export async function convert(address, fetchOptions, onStandIn) {
  let conversion = conversions.get(address)?.deref();
  if (!conversion) {
    conversion = startConversion(address, fetchOptions);
    conversions.set(address, new WeakRef(conversion));
  }
  conversion.standIn?.then((standIn) => standIn && onStandIn?.(standIn));
  await conversion.done;
  return conversion;
}

/** Keep the PNG for as long as the element exists and one of its attributes names it. */
export function holdFor(element, conversion) {
  const isNamed = ({ url }) => [...element.attributes].some(({ value }) => value.includes(url));
  const held = new Set(heldByElements.get(element)).add(conversion);
  heldByElements.set(element, [...held].filter(isNamed));
}

function startConversion(address, fetchOptions) {
  const response = fetchFile(address, fetchOptions);
  const conversion = { url: null };
  // This comes first, since a response cannot be cloned once its body is being read.
  conversion.standIn = response.then(
    (answer) => standInOrNull(address, answer.clone()),
    () => null,
  );
  conversion.done = makePng(conversion, address, response);
  return conversion;
}

async function fetchFile(address, fetchOptions) {
  const response = await fetch(address, fetchOptions);
  if (!response.ok) {
    throw new Error(`the server answered ${response.status}`);
  }
  return response;
}

/** The picture does not depend on its preview. */
async function standInOrNull(address, response) {
  try {
    return await readStandIn(response.body);
  } catch (error) {
    console.warn(`${address}: ${error.message}`);
    return null;
  }
}

async function makePng(conversion, address, response) {
  try {
    const picture = await decode(await (await response).blob());
    conversion.url = URL.createObjectURL(await toUncompressedPng(picture));
    freePng.register(conversion, { address, url: conversion.url });
  } catch (error) {
    conversions.delete(address);
    console.error(`${address}: ${error.message}`);
    throw error;
  } finally {
    conversion.standIn = null;
  }
}
