"""Saying once what would be said of many files or groups."""

import re
from collections.abc import Mapping, Sequence

# Two messages are of one kind if they differ only in names, numbers, and what follows a colon.
_DETAILS = re.compile(r"""(?:(?:'[^']*'|"[^"]*")(?:, )?)+(?: and [\d,]+ more)?|\d[\d,.]*|: .*""")


def said_once(messages: Mapping[str, Sequence[str]], owners: str) -> list[str]:
    """Merge the messages of several owners into lines that say each kind of message once.

    `owners` says what they are, in the plural.
    """
    if len(messages) == 1:
        return list(*messages.values())
    kinds: dict[str, dict[str, list[str]]] = {}
    for owner, texts in messages.items():
        for text in texts:
            kinds.setdefault(_DETAILS.sub("", text), {}).setdefault(owner, []).append(text)
    lines = []
    for found in kinds.values():
        first, texts = next(iter(found.items()))
        if len(found) == 1:
            who = f"in {first!r}"
        elif len(found) == len(messages) and all(own == texts for own in found.values()):
            who = f"in all {len(found):,} {owners}"
        else:
            who = f"in {len(found):,} {owners}, such as {first!r}"
        lines += [f"{who}: {text}" for text in texts]
    return lines
