// Numbers and names as people read them.

export const DRUMS = ["kick", "snare", "hihat", "tom", "cymbal"];
/** A line of hits is a drum's or one of its articulations'. Each of those follows its drum here. */
export const LINE_NAMES = {
  kick: "Kick",
  snare: "Snare", "cross-stick": "Cross-stick", clap: "Clap",
  hihat: "Hi-hat", closed: "Closed hat", open: "Open hat", pedal: "Pedal hat",
  tom: "Tom",
  cymbal: "Cymbal", ride: "Ride", crash: "Crash",
};
export const LINES = Object.keys(LINE_NAMES);
export const DRUM_OF = Object.fromEntries(LINES.map((line, n) => [line, LINES.findLast((drum, m) => m <= n && DRUMS.includes(drum))]));
const STYLE_NAMES = new Map([["hiphop", "Hip-hop"], ["neworleans", "New Orleans"]]);

export const number = (value) => value.toLocaleString("en");
export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;
export const percent = (share) => `${Math.round(100 * share)}%`;
export const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const styleName = (style) => STYLE_NAMES.get(style) ?? capitalized(style);
/** The values of a tag that has several, as a list. */
export const several = (tag) => tag?.split(";").map((value) => value.trim()).join(", ");
export const fileName = (source) => source.split(/[/\\]/).at(-1);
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
