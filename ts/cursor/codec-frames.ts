// A row's values as one string, laid out as zig-src/cursor/frames.zig says.

const wide = 0x8000;

export function frameOf(text: string | null): string {
  if (text === null) return "\0";
  const code = text.length + 1;
  if (code < wide) return String.fromCharCode(code) + text;
  return String.fromCharCode(wide + Math.floor(code / wide), code % wide) + text;
}

export function readFrames(frames: string): (string | null)[] {
  const texts: (string | null)[] = [];
  for (let at = 0; at < frames.length; ) {
    let code = frames.charCodeAt(at);
    if (code >= wide) code = (code - wide) * wide + frames.charCodeAt(++at);
    texts.push(code === 0 ? null : frames.slice(at + 1, at + code));
    at += Math.max(code, 1);
  }
  return texts;
}
