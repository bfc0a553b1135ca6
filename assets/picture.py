#!/usr/bin/env python3
"""Turn a screen that tmux captured into an SVG picture.

Usage: tmux capture-pane -ep | assets/picture.py > assets/dashboard.svg

Braille, blocks and frames are drawn as shapes, so the picture does not depend on the reader's fonts.
"""
import html
import re
import sys

WIDE, HIGH, PAPER, INK = 9, 18, "#16181d", "#d8dce3"
COLOURS = {31: "#f07178", 32: "#8fd67a", 33: "#e8c46b", 35: "#d792ea", 36: "#62d0dd", 94: "#7aa7ff"}
ARMS = dict(zip("─│┌┐└┘┤┬━┃┏┓┗┛", "lr ud rd ld ur ul udl lrd lr ud rd ld ur ul".split()))
DOTS = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)]


def cells(text):
    codes = set()
    for row, line in enumerate(text.splitlines()):
        column = 0
        for escape, character in re.findall(r"\x1b\[([\d;]*)m|(.)", line):
            for code in [] if character else map(int, (escape or "0").split(";")):
                cleared = {0: set(codes), 22: {1, 2}, 24: {4}, 27: {7}, 39: set(COLOURS)}
                codes = codes - cleared.get(code, set(COLOURS) if code in COLOURS else set()) | {code}
            if character:
                yield column * WIDE, row * HIGH, character, codes
                column += 1


def main():
    text, boxes, strokes, letters = sys.stdin.read(), [], {}, {}
    for x, y, character, codes in cells(text):
        colour = next((COLOURS[code] for code in codes if code in COLOURS), "#868c98" if 2 in codes else INK)
        if 7 in codes:
            boxes.append(f'<path d="M{x} {y}h{WIDE + .4}v{HIGH}h-{WIDE + .4}z" fill="{colour}"/>')
            colour = PAPER
        if "\u2800" <= character <= "\u28ff":
            dots = [dot for bit, dot in enumerate(DOTS) if ord(character) >> bit & 1]
            strokes.setdefault((colour, 2.6), []).extend(f"M{x + 2 + 4.5 * a} {y + 2 + 4.5 * b}h0" for a, b in dots)
        elif character in ARMS:
            ends = {"l": f"h-{WIDE / 2}", "r": f"h{WIDE / 2}", "u": f"v-{HIGH // 2}", "d": f"v{HIGH // 2}"}
            arms = (f"M{x + WIDE / 2} {y + HIGH // 2}{ends[arm]}" for arm in ARMS[character])
            strokes.setdefault((colour, 2 if character in "━┃┏┓┗┛" else 1), []).extend(arms)
        elif "▁" <= character <= "█":
            height = HIGH * (ord(character) - 0x2580) / 8
            boxes.append(f'<path d="M{x} {y + HIGH}h{WIDE}v-{height}h-{WIDE}z" fill="{colour}"/>')
        elif character != " ":
            letters.setdefault((y, colour, 1 in codes), []).append(f'<tspan x="{x}">{html.escape(character)}</tspan>')
    width, height = max(x for x, *_ in cells(text)) + WIDE + 20, len(text.splitlines()) * HIGH + 20
    print(f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="-10 -10 {width} {height}"'
          ' font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="14.5" stroke-linecap="round">')
    print(f'<rect x="-10" y="-10" width="{width}" height="{height}" rx="8" fill="{PAPER}"/>', *boxes, sep="\n")
    for (colour, weight), path in strokes.items():
        print(f'<path d="{"".join(path)}" stroke="{colour}" stroke-width="{weight}"/>')
    for (y, colour, bold), spans in letters.items():
        print(f'<text y="{y + 14}" fill="{colour}" font-weight="{"bold" if bold else "normal"}">{"".join(spans)}</text>')
    print("</svg>")


main()
