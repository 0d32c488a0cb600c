"""The words and phrases that stand for a sign."""

from __future__ import annotations

import math
import re


def _weights(positive: str, negative: str, unknown: str) -> dict[str, float]:
    groups = ((positive, 1.0), (negative, -1.0), (unknown, 0.0))
    return {word: weight for words, weight in groups for word in words.split()}


_EFFECTS = _weights(
    """positive positively up upregulates upregulated upregulation activation activate activates
    activated activating activator stimulation stimulates stimulatory induces induction promotes
    increase increases increased enhances agonist""",
    """negative negatively down downregulates downregulated downregulation repression repress
    represses repressed repressing repressor inhibition inhibit inhibits inhibited inhibiting
    inhibitor inhibitory inactivation inactivates suppression suppresses decrease decreases
    decreased reduces antagonist""",
    "unknown dual affects binding binds association complex",
)
# A closed list, so that "does not inhibit" is refused and not read as "inhibit".
_QUALIFIERS = re.compile(
    "activity|quantity|amount|abundance|expression|stability|regulat(es|ed|ion|or)|(in)?direct(ly)?"
    "|transcription(al)?|(de)?phosphorylation|ubiquitination|effect|form|of|and"
)
MISSING = r"? na n/a #n/a <na> nan null none \n"
"""How programs and people mark a missing value, in lower case."""
_ANSWERS = _weights("true t yes y", "false f no n", MISSING)
_WORDS = {"": 0.0} | _ANSWERS
_WORDS |= _weights(
    """+ pos plus trust trusts trusted friend friends friendly ally allies alliance like likes
    agree agrees support supports -> -->""",
    """- neg minus distrust distrusts distrusted mistrust foe foes enemy enemies hostile dislike
    dislikes disagree disagrees oppose opposes -| --|""",
    "unsure neutral abstain abstention absent both mixed ambiguous +- -+ +/- -/+ ± +? -?",
)
_PHRASE = re.compile(r"[a-z][a-z ,;/|^_-]{0,200}")
_EFFECT_OR_WORD = re.compile("(?:in)?directly|(?:in|de)crease(?=amount)|[a-z]+")


def word_weight(word: str) -> float:
    """The weight of folded text: NaN if it is no sign, and 0 if it speaks both ways.

    >>> [word_weight(w) for w in ("down-regulates quantity by repression", "+-", "no activation")]
    [-1.0, 0.0, nan]
    """
    if word in _WORDS or not _PHRASE.fullmatch(word):
        return _WORDS.get(word, math.nan)
    parts = _EFFECT_OR_WORD.findall(re.sub(r"[ _]by\b.*", "", word))
    effects = {_EFFECTS.get(part) for part in parts if not _QUALIFIERS.fullmatch(part)}
    if not effects or None in effects:
        return math.nan
    return float((1.0 in effects) - (-1.0 in effects))


def word_amount(word: str) -> float:
    """What folded text counts for on one side of a difference: 1 for yes, and 0 for no.

    Blanks and other marks of a missing value give NaN, and any other text infinity.
    """
    answer = _ANSWERS.get(word, math.inf) if word else 0.0
    return max(answer, 0.0) if answer else math.nan
