"""The words that people write for a case or an event (True), and for a control or none (False)."""

# Words whose sense depends on what the column's name asks, and words that say it themselves.
ANSWERS = {
    **dict.fromkeys(("yes", "y", "true", "t"), True),
    **dict.fromkeys(("no", "n", "false", "f"), False),
}
STATES = {
    **dict.fromkeys(("case", "cases", "affected", "positive", "pos", "present", "event"), True),
    **dict.fromkeys(("dead", "died", "death", "deceased", "1:deceased"), True),
    **dict.fromkeys(("control", "controls", "ctrl", "unaffected", "negative", "neg"), False),
    **dict.fromkeys(("absent", "no event", "alive", "living", "0:living", "censored"), False),
}
WORDS = ANSWERS | STATES
