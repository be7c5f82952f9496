"""The kinds of warning, each with a phrase that marks it, what is wrong in plain words, and what follows from that."""

import re
from typing import NamedTuple

from longevity.reporting.words import cut


class Effect(NamedTuple):
    """`on_hedges` is added in a study that has any. No verdict is called firm beside one that `undermines` it.

    One that `is_always_shown` is never dropped from the terminal.
    """

    on_figures: str
    on_hedges: str = ""
    undermines: bool = False
    is_always_shown: bool = False


class Kind(NamedTuple):
    """One that `is_national` is about the centre of the nation's projection, which a scheme's basis overrides."""

    effect: Effect
    finding: str
    phrases: tuple[str, ...]
    is_national: bool


OFF_THE_BASIS = "on these paths, and of"
# From the gravest.
EFFECTS = (
    WRONG := Effect("Do not act on the figures until that is put right.", undermines=True, is_always_shown=True),
    UNDERSOLD := Effect(
        "That adds risk to the swap, so its worth is understated.",
        "Match the lives before choosing.",
        undermines=True,
        is_always_shown=True,
    ),
    NO_PRICE := Effect("The cost may be too low.", "Get a firm quote before calling the hedge worth its price."),
    FLATTERED := Effect(
        "Risk is made to look easier to remove than it is.", "An index hedge is worth less than shown.", undermines=True
    ),
    TOO_LOW := Effect("Annuities are probably undervalued.", "A hedge sized on them would be too small."),
    TOO_HIGH := Effect("Annuities are probably overvalued.", "A hedge sized on them would be too large."),
    VALUE := Effect("The value could be off either way.", "A hedge's size, cost and worth would move with it."),
    MORE_RISK := Effect("The risk is probably larger than shown.", "Doing nothing looks safer than it is."),
    LESS_RISK := Effect("The risk is probably smaller than shown.", "A hedge may be worth less than shown."),
    FRAGILE := Effect(
        "The hedge may do much worse than shown.", "Do not trade these positions as they stand.", undermines=True
    ),
    MODEL := Effect("Values and risks are less sure than they look.", "Confirm the choice on another model."),
    ROUGH := Effect(
        "The figures for rare losses are rough.", "A close choice between options could turn.", undermines=True
    ),
    UNKNOWN := Effect("The study cannot say how far, or which way, that moves the figures. Have an actuary judge it."),
    INPUT := Effect("Whatever is wrong there passes into the figures, by an unknown amount. Check it before acting."),
    CENTRED := Effect(
        "What is owed follows the basis, so it does not change.",
        "The fixed terms of index contracts do, so compare them with the seller's.",
    ),
    SLIGHT := Effect("That moves the value little if the table starts by the usual age of retirement."),
    HISTORY := Effect("The past says less about the hedge than it seems to.", "Today's figures do not change."),
    ATTRIBUTION := Effect("The two values stand, but the reasons given for the change may mislead."),
    NOT_BEST := Effect("The figures hold for the hedge as it is.", "A better or a simpler one may exist."),
    COMPARISON := Effect("No value changes, but do not choose a model on that ranking."),
)


def _kind(effect: Effect, finding: str, *phrases: str, national: bool = False) -> Kind:
    return Kind(effect, finding, phrases, national)


# The first that matches counts. One that quotes another warning therefore comes first.
KINDS = (
    _kind(HISTORY, "Some replays of the hedge raised warnings of their own.", "replays raised warnings"),
    _kind(HISTORY, "Some replays ended before half of the liability was paid.", "less than half of the liability"),
    _kind(MORE_RISK, "Some refits of a model failed, and were replaced.", "bootstrap refit(s) failed"),
    _kind(
        WRONG,
        "The run was made before a correction to the software, and must be run again.",
        "made before a correction",
        "version 0.1.0",
    ),
    _kind(WRONG, "A model's fit did not converge.", "did not converge", "has no finite maximum"),
    _kind(
        WRONG,
        "Risk was measured on paths that are meant for pricing.",
        "not those of the real world",
        "Capital is measured on",
    ),
    _kind(WRONG, "The projection leaves the range of valid death rates.", "has no valid rates within"),
    # Prices
    _kind(NO_PRICE, "A hedge has no price, and is taken to be free.", "has no price, so", "instruments cost nothing"),
    _kind(NO_PRICE, "An option is expected to pay more than its price.", "more than its price"),
    _kind(NO_PRICE, "A swap's price charges for the national trend alone.", "charges for the trend alone"),
    _kind(UNKNOWN, "A quoted price is not used as it was given.", "spread has no effect", "comes on top of that"),
    # Hedges
    _kind(FLATTERED, "The scheme is taken to die exactly as its basis says today.", "exactly as its basis says"),
    _kind(FLATTERED, "The hedge was judged only on models that move all ages as one.", "one factor drives all ages"),
    _kind(FLATTERED, "The hedge is on an index that nobody publishes.", "no index is published"),
    _kind(FLATTERED, "The models do not let the populations drift apart.", "cannot move apart"),
    _kind(FLATTERED, "The populations may differ more than the model allows.", "do not move alike", "barely reverts"),
    _kind(FLATTERED, "Too few years show how the populations move together.", "seem free of risk"),
    _kind(FRAGILE, "A hedge removes much less risk on another model.", "Rely on the lower figure"),
    _kind(FRAGILE, "A hedge leans on positions that offset one another.", "offset one another", "only offset others"),
    _kind(FRAGILE, "A contract settles on an age with very few lives.", "A rate published for so few"),
    _kind(NOT_BEST, "Not every choice of contracts was tried.", "a better one may exist"),
    _kind(NOT_BEST, "One contract repeats a mix of the others.", "repeats a mix of the others"),
    _kind(UNDERSOLD, "Some lives in a swap are not found among the members.", "not found in a book that is owed"),
    # Simulation
    _kind(ROUGH, "Too few paths were simulated.", "paths lie beyond the", "gives rough future values"),
    _kind(
        ROUGH, "The chance in members' own deaths is only approximated.", "far from normal", "too few deaths in a year"
    ),
    _kind(ROUGH, "The past holds larger shocks than the model gives.", "No order gives uncorrelated"),
    # Members and their records
    _kind(VALUE, "Some members' records look wrong, and were valued as they are.", "has policies to look into"),
    _kind(VALUE, "Some columns of the members' file were not used.", "has columns that were ignored"),
    _kind(
        VALUE, "Some rows are of members who have died or left.", "members who have died or left", "died or left after"
    ),
    _kind(VALUE, "Some members' dates contradict their benefits.", "deferment does not end", "pensions past their"),
    _kind(TOO_HIGH, "Some members may be in the file twice.", "Every row is valued"),
    _kind(TOO_HIGH, "Some dependants may be given more than is due.", "who are paid for life", "a spouse of their own"),
    _kind(
        TOO_HIGH,
        "The scheme's records seem to miss some deaths.",
        "mortality is understated",
        "by amounts is understated",
    ),
    _kind(TOO_LOW, "The pandemic may have raised the scheme's measured mortality.", "the level is too high"),
    _kind(VALUE, "One level of mortality does not fit all ages or years.", "does not fit all ages", "is not today's"),
    _kind(VALUE, "The scheme's deaths are far from those that the basis expects.", "the prior makes very unlikely"),
    _kind(
        VALUE, "The scheme's level is not weighted as its liability is.", "measured by lives", "ratings go with a level"
    ),
    _kind(VALUE, "Members' ratings may be no more than chance.", "is mostly chance", "no more than chance"),
    _kind(VALUE, "The paths do not average to the value on the basis.", OFF_THE_BASIS),
    _kind(VALUE, "The discount curve is of another date than the valuation.", "as if they were of that date"),
    # Data and models
    _kind(
        TOO_HIGH,
        "The data ends too young, so the oldest ages are extrapolated.",
        "come from the closure",
        national=True,
    ),
    _kind(VALUE, "The data lacks some ages, whose rates are estimates.", "single ages are estimates", "are a guess"),
    _kind(VALUE, "The improvements do not cover every age or year.", "of the nearest age", "repeat the improvement"),
    _kind(
        VALUE, "The population is too small to show its cohort effects.", "too few to show its cohort", national=True
    ),
    _kind(SLIGHT, "Lives too young for their table follow the one for workers.", "take the rates before retirement"),
    _kind(MORE_RISK, "Young ages have no risk of their own.", "no trend or risk of their own"),
    _kind(TOO_LOW, "Mortality is projected to rise at some ages.", "is projected to rise", national=True),
    _kind(VALUE, "At some ages, the projection departs from the recent past.", "a year over the next", national=True),
    _kind(
        VALUE,
        "The data ends in unusual years, which may or may not last.",
        "cannot yet show",
        "last years are outlying",
    ),
    _kind(LESS_RISK, "Passing shocks or noise are projected as lasting.", "projected as trend", "as lasting changes"),
    _kind(LESS_RISK, "The data ends in a shock, which swells next year's risk.", "That can double the figure"),
    _kind(
        MORE_RISK,
        "The model moves less than the data.",
        "That is a heavy tail",
        "flatters itself",
        "trend itself wanders",
    ),
    _kind(VALUE, "The projection does not start from the latest death rates.", "jumps at the start", national=True),
    _kind(MORE_RISK, "The projection swings less than the past did.", "so its risk is understated"),
    _kind(LESS_RISK, "The projection swings more than the past did.", "so its risk is overstated"),
    _kind(FLATTERED, "The populations are projected to move more alike than they have.", "between them is understated"),
    _kind(LESS_RISK, "The populations are projected to move less alike than they have.", "between them is overstated"),
    _kind(MODEL, "Some paths reach implausible death rates.", "of the paths looked at"),
    _kind(MODEL, "The projection is unstable over long periods.", "explosive", "may diverge"),
    _kind(
        MODEL,
        "The data does not settle a model's parameters.",
        "poor basis for projection",
        "local maximum only",
        "mostly noise",
    ),
    _kind(MODEL, "The gap between two populations is measured with noise.", "Noise in a mean-reverting gap"),
    _kind(COMPARISON, "The models were not fitted alike.", "compared only within a basis"),
    _kind(
        ATTRIBUTION, "Not every change between the dates can be traced.", "cannot be told from", "in neither valuation"
    ),
)

# What a finding keeps of its warning: a count, or the names of columns or checks. None can take in a member's id.
_DETAILS = {
    r"([\d,]+) of the ([\d,]+) lives in the swapped": "{} of the {} lives in a swap are not found among the members.",
    r"has ([\d,]+) dependants under (\d+) who are paid for life": "{} dependant(s) under {} are paid for life.",
    r"has columns that were ignored: (.*?)\.(?: If one of them|$)": "Columns that were not used: {}.",
    r"has policies to look into, which are valued as they are: (.*)\.$": "Odd records were valued as they are: {}.",
    r"has ([\d,]+) rows of members who have died or left": "Rows of members who died or left are not valued ({}).",
    r"has ([\d,]+) rows of members who died or left after": "Members who have since died or left are valued ({}).",
    r"has ([\d,]+) deferred members whose deferment": "Deferments do not end at the retirement age ({}).",
    r"has ([\d,]+) pensions past their": "Pensions that have ended are not valued ({}).",
}
_LONGEST_DETAIL = 100


def detailed_finding(warning: str) -> str:
    """Empty if the warning has no detail that is kept."""
    for pattern, finding in _DETAILS.items():
        if match := re.search(pattern, warning):
            return finding.format(*(cut(detail, _LONGEST_DETAIL) for detail in match.groups())).replace("....", "...")
    return ""


def known_kind(warning: str) -> Kind | None:
    return next((kind for kind in KINDS if any(phrase in warning for phrase in kind.phrases)), None)
