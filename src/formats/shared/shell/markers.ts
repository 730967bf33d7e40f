// While a script is parsed, each placeholder is a marker: its number between two characters that mean nothing to a
// shell, and that Unicode keeps for a program's inner use.
export const MARKER = /\uFDD0(\d+)\uFDD1/g;
export const MARKER_CHARACTERS = /[\uFDD0\uFDD1]/;

export const markerFor = (index: number): string => `\uFDD0${index}\uFDD1`;
export const hasMarker = (text: string): boolean => text.includes('\uFDD0');
export const startsWithMarker = (text: string): boolean => text.startsWith('\uFDD0');
