// Numbers and names as people read them.

export const DRUMS = ["kick", "snare", "hihat", "tom", "cymbal"];
export const DRUM_NAMES = { kick: "Kick", snare: "Snare", hihat: "Hi-hat", tom: "Tom", cymbal: "Cymbal" };
const STYLE_NAMES = new Map([["hiphop", "Hip-hop"], ["neworleans", "New Orleans"]]);

export const number = (value) => value.toLocaleString("en");
export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;
export const percent = (share) => `${Math.round(100 * share)}%`;
export const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const styleName = (style) => STYLE_NAMES.get(style) ?? capitalized(style);
export const tempo = (bpm) => (bpm === null ? "" : String(Math.round(bpm)));
export const signed = (value) => (value > 0 ? `+${value}` : String(value).replace("-", "−"));

export function clock(seconds) {
  if (seconds === null) return "";
  const whole = Math.floor(Math.max(seconds, 0) + 1e-3);
  const two = (value) => String(Math.floor(value)).padStart(2, "0");
  const minutes = whole / 60;
  const head = minutes < 60 ? Math.floor(minutes) : `${Math.floor(minutes / 60)}:${two(minutes % 60)}`;
  return `${head}:${two(whole % 60)}`;
}

export function length(seconds) {
  if (seconds < 90) return `${Math.round(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${number(Math.round(seconds / 3600))} h`;
}
