"""What a column's header says about its job. It is evidence that the cells must bear out."""

import re
from functools import lru_cache

from mallowrank.formats.tables._numbers import ORDINAL_WORDS, ordinal


def names(text: str) -> frozenset[str]:
    return frozenset(text.split())


VOTER = names(
    "voter judge respondent response rater user participant subject ballot annotator reviewer "
    "ranker assessor expert panelist person student benchmark task dataset metric query race round"
)
ITEM = names(
    "item candidate alternative option model system method algorithm team player product object "
    "entry solver competitor contestant"
)
# These may well be items in a header of their own, so they count only over names.
LIKELY_VOTER = VOTER | names(
    "voters judges benchmarks tasks datasets data problem instance corpus environment env track "
    "circuit event heat stage prix gp regatta contest jury juror critic evaluator taster worker "
    "from qid topic testset suite domain ds"
)
LIKELY_ITEM = ITEM | names(
    "items candidates models systems methods algorithms teams players classifier learner estimator "
    "regressor algo alg llm approach architecture optimizer agent driver rider athlete runner "
    "skier swimmer horse boat gene document doc to submission network net encoder backbone clf "
    "pilot cyclist"
)
RANK = names("rank ranking position pos place placing order preference finish finishing placement")
HIGH_SCORE = names(
    "score rating points grade accuracy stars mark acc pts f1 auc auroc recall precision bleu "
    "rouge ndcg mrr reward return kappa mcc dice iou r2 psnr ssim top1 top5 specificity sensitivity"
)
LOW_SCORE = names(
    "time seconds runtime latency error loss cost perplexity rmse mse mae wer err ppl fid cer mape "
    "smape nll logloss brier regret"
)
VALUE = RANK | HIGH_SCORE | LOW_SCORE | names("value result")
RUN = names(
    "run runs seed fold iteration iter rep repeat repetition replicate replication trial resample "
    "attempt cv"
)
SETTING = names("metric measure split setting condition subset category language session group")
WINNER = names("winner win won preferred better chosen")
LOSER = names("loser lose loss lost worse rejected")
DRAW = names("tie tied draw drawn istie isdraw")
WEIGHT = names("weight weights count counts votes voters frequency freq multiplicity")
PAIR_COUNT = WEIGHT | names("n wins times")
LIKELY_COUNT = WEIGHT | names("n ni nj nb nobs w wk wt f cnt times ballots respondents frequencies")
SUMMARY = names("total totals sum mean average avg median overall")
SPREAD = names("std sd stdev stddev stderr se sem ci var variance deviation")
SIZE = names(
    "param params parameter parameters size likes downloads flops gflops tflops macs dimensions "
    "dim tokens"
)
ROW_LABEL = names("id no nr num number index row unnamed0 name")
UNRELATED = names(
    "timestamp date age year zip postcode phone email duration starttime completiontime "
    "comment comments note notes remarks feedback"
)
LIKELY_UNRELATED = UNRELATED | names(
    "id uid idx progress finished status lastpage precinct ward district batch tabulator elapsed "
    "tstamp latitude longitude season limit"
)

_PLACE = r"(?:choice|place|pick|preference|pref|priority|rank|ranking|position)"
_PLACE_WITHIN = re.compile(
    rf"(?:(?<![a-z])|(?-i:(?<=[a-z])(?=[A-Z]))){_PLACE}[\s_#.:-]*(\d{{1,5}})(?: of \d+)?(?!\w)"
    rf"|(?<![a-z\d])(?:(\d{{1,5}})(?:st|nd|rd|th)|({'|'.join(ORDINAL_WORDS)}))[\s_.-]*{_PLACE}"
    r"|\((\d{1,5})(?:st|nd|rd|th)\)$",
    re.I | re.ASCII,
)
_POINTS = re.compile(r"[(\[]?\b\d+ ?(?:points?|pts?)\b[)\]]?", re.I)  # What a place is worth.
_NUMBERED = re.compile(
    r"(.*?)\s*\[\s*#?\s*(\d{1,5})\s*\]|(.+) - #?\s*(\d{1,5})|([Qq]\d+)_(\d{1,5})", re.S
)


@lru_cache(2**14)
def key(header: str) -> str:
    """A header without case, spaces, punctuation or a trailing "id" or "name"."""
    word = re.sub(r"[\W_]+", "", header.casefold())
    return re.sub(r"(?<=\w{4})(id|name|number|no)$", "", word)


@lru_cache(2**14)
def tokens(header: str) -> tuple[str, ...]:
    """The words and numbers of "homeTeam_2"; "f1" stays whole."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", header)
    return tuple(re.findall(r"\bf1(?!\d)|[^\W\d_]+|\d+", spaced.casefold().replace("_", " ")))


def mentions(header: str, role: frozenset[str]) -> bool:
    return key(header) in role or not role.isdisjoint(tokens(header))


def position(header: str) -> int | None:
    """The place that a header such as "2nd", "Choice 2" or "Lunch [2nd choice]" stands for."""
    inner = re.fullmatch(r".*\[(.+)\]", header, re.S)
    return ordinal(inner[1].strip() if inner else header)


def question_and_place(header: str) -> tuple[str, int] | None:
    """The question and the place in a header such as "2nd", "Mayor Choice 2" or "trees[2]"."""
    if (place := position(header)) is not None:
        return (header.rpartition("[")[0].strip() if header.endswith("]") else ""), place
    header = _POINTS.sub("", header)
    if match := _PLACE_WITHIN.search(header):
        place = int(match[1] or match[2] or match[4] or ORDINAL_WORDS.index(match[3].lower()) + 1)
        after = re.sub(r"\(\d+\)\s*$", "", header[match.end() :])
        return f"{header[: match.start()].strip()}*{after.strip()}".rstrip("*"), place
    if match := _NUMBERED.fullmatch(header):
        last = match.lastindex or 0
        return header[: match.end(last - 1)], int(match[last])
    return None
