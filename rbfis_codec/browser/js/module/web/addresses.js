// Telling the addresses of .rfi files from others.

/** The path ends in .rfi. Or the whole address does, so that "#.rfi" can mark any other. */
const RFI_NAME = /^[^?#]*\.rfi[?#]|\.rfi$/i;
/** The data starts with the format's signature, in Base64 or percent-encoded. */
const RFI_DATA = /^data:[^,]*,(iVJGS|%89RFI|%89%52%46%49)/;

export function isRfi(address) {
  return RFI_DATA.test(address) || RFI_NAME.test(address);
}

/** An address as a page has written it, made absolute. It is empty if it is invalid. */
export function absolute(written, base) {
  try {
    return new URL(written, base).href;
  } catch {
    return "";
  }
}
