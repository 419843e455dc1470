"""One way to read what people type into cells and form fields.

Each parser takes text (or a number or date that prints as such) and returns a value or raises `Refusal`.
Full-width characters are accepted, and so are the guards against Excel: `'0123` and `="0123"`.
"""

import re
import unicodedata
from datetime import date, datetime, time, timedelta, timezone
from decimal import ROUND_HALF_UP, Decimal

from common.errors import Refusal, excerpt
from common.months import FIRST_YEAR, LAST_YEAR, days_in_month, month_of

JAPAN = timezone(timedelta(hours=9))

_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—―−─", "-") | {"〜": "~"} | dict.fromkeys("\u200b\ufeff"))
# A Japanese keyboard types ー for a hyphen.
_STRAY_LONG_VOWEL = re.compile("(?<![ぁ-ヺ])ー")
# macOS writes ガ as カ and a mark.
_WITH_SEPARATE_MARKS = re.compile("[A-Za-zぁ-ヿ][\u0300-\u036f\u3099\u309a]+")
_BLANK = re.compile(r"-*|欠測|欠損|未計測|未取得|データなし|#?n/a|null", re.IGNORECASE)
_NUMBER = re.compile(
    r"[+-]?(?:(?:[1-9]\d{0,2}(?:,\d{3}){1,6}|[1-9]\d{0,2}(?: \d{3}){1,6}|\d{1,24})(?:\.\d{0,30})?|\.\d{1,30})"
    r"(?:e[+-]?\d{1,2})?",
    re.ASCII,
)
_LARGEST_NUMBER = 10**15
_TRUE = {"1", "true", "yes", "y", "on", "はい", "有", "あり", "有り", "○", "◯", "〇", "対象", "該当"}
_FALSE = {"0", "false", "no", "n", "off", "いいえ", "無", "なし", "無し", "×", "対象外", "非該当"}

_EXCEL_EPOCH = datetime(1899, 12, 30, tzinfo=JAPAN)
_ERA_BEFORE_YEAR_ONE = {"令和": 2018, "令": 2018, "r": 2018, "平成": 1988, "平": 1988, "h": 1988}
_MONTH_NAMES = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_YEAR = rf"(?:(?P<era>{'|'.join(_ERA_BEFORE_YEAR_ONE)})\.? ?(?P<era_year>\d\d?|元)|(?P<year>\d{{4}}))"
_MONTH_NAME = rf"(?P<month>{'|'.join(_MONTH_NAMES)})[a-z]{{0,6}}\.?"
_WEEKDAY = r"(?: ?\((?:[月火水木金土日祝・曜]+|[a-z]{3})\)| ?[月火水木金土日]曜日?)?"
_DATES = [
    re.compile(rf"{pattern}{_WEEKDAY}(?:[t _]*(?P<time>.+))?", re.ASCII)
    for pattern in (
        rf"{_YEAR} ?[-/.年] ?(?P<month>\d\d?) ?[-/.月] ?(?P<day>\d\d?)(?![\d:])日?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?:\.0$)?",
        rf"(?P<day>\d\d?)[- ]{_MONTH_NAME}[- ](?P<year>\d{{4}})",
        rf"{_MONTH_NAME} (?P<day>\d\d?),? (?P<year>\d{{4}})",
    )
]
_MONTHS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        # A spreadsheet shortens 2025.10 to 2025.1, so that spelling could be either month.
        rf"(?!\d{{4}}\.1$){_YEAR} ?[-/.年] ?(?P<month>\d\d?)(?:月[分度]?)?",
        r"(?P<year>\d{4})(?P<month>\d\d)",
        rf"{_MONTH_NAME}[- ](?P<year>\d{{4}}|\d\d)",
    )
]
# 2958465 is Excel's number for 9999-12-31.
_OPEN_END = re.compile(
    r"(?:(?:9999|2999|2099)[-/.年]?(?:12[-/.月]?31|99[-/.月]?99)日?|9999[-/.年]\d\d?[-/.月]\d\d?日?)"
    r"(?:[t ][\d:.]+)?|2958465|無期限|期限なし"
)
_ZONE_HOURS = dict.fromkeys(["jst", "asia/tokyo", "日本時間", "日本標準時"], 9)
_ZONE_HOURS |= dict.fromkeys(["z", "utc", "gmt", "協定世界時", "世界標準時"], 0)
_OFFSET = r"(?:utc|gmt)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?"
_TIME = re.compile(
    r"(?P<half>午前|午後)? ?(?P<hour>\d\d?)"
    r"(?:時|[:時]?(?P<minute>[0-5]\d|(?<=時)\d)分?(?::?(?P<second>[0-5]\d(?:\.\d{1,9})?)秒?)?)"
    # Only after UTC may an offset's hour have one digit: 0:00-9:00 is a range.
    rf" ?(?P<suffix>am|pm)? ?(?:\(?(?P<zone>{'|'.join(_ZONE_HOURS)}|(?! ?[+-]\d(?!\d)){_OFFSET})\)?)?",
    re.ASCII,
)


def plain(value: object) -> str:
    """A value as trimmed, lower-case, half-width text, with one kind of dash and of tilde."""
    text = str(value)
    if not text.isascii():
        text = _STRAY_LONG_VOWEL.sub("-", unicodedata.normalize("NFKC", text).translate(_DASHES))
    return _unguarded(" ".join(text.split())).removeprefix("'").lower()


def is_blank(value: object) -> bool:
    """Whether a value says that there is none: empty, dashes, or a word such as 欠測, N/A or NULL."""
    return value is None or _BLANK.fullmatch(plain(value)) is not None


def is_open_ended(value: object) -> bool:
    """Whether a last day says that there is none, as systems do with 9999-12-31."""
    return _OPEN_END.fullmatch(plain(value)) is not None


def parse_text(value: object, *, max_length: int = 200) -> str:
    """Parse one line of text, keeping its characters: normalising would change names such as 﨑."""
    text = _unguarded(re.sub(r"[\t\r\n]+", " ", str(value)).strip())
    text = _WITH_SEPARATE_MARKS.sub(lambda found: unicodedata.normalize("NFC", found[0]), text)
    if any(unicodedata.category(char) in {"Cc", "Cs", "Zl", "Zp"} for char in text):
        raise Refusal("“{value}” contains a control character.", value=excerpt(text))
    if len(text) > max_length:
        raise Refusal("“{value}” is longer than {limit} characters.", value=excerpt(text), limit=max_length)
    return text


def parse_decimal(
    value: object,
    *,
    unit: str = "",
    places: int | None = None,
    minimum: Decimal | int = -_LARGEST_NUMBER,
    maximum: Decimal | int = _LARGEST_NUMBER,
) -> Decimal:
    """Parse an exact number. It may be followed by `unit`, and commas only ever separate thousands."""
    text = plain(value).removesuffix(unit.lower()).strip()
    text = re.sub(r"^[▲△] ?", "-", text)
    if unit == "円":
        text = re.sub(r"^(-?)[¥\\] ?", r"\1", text)
        text = re.sub(r" ?(yen|jpy)$", "", text)
    if not _NUMBER.fullmatch(text):
        if re.fullmatch(r"-?[\d.]+,\d+", text):
            raise Refusal("“{value}” has a decimal comma. Write decimals with a point.", value=excerpt(value))
        raise Refusal("“{value}” is not a number.", value=excerpt(value))
    number = Decimal(text.replace(",", "").replace(" ", ""))
    if number < 0 <= minimum:
        raise Refusal("“{value}” is negative.", value=excerpt(value))
    if number < minimum:
        raise Refusal("“{value}” is less than {limit}.", value=excerpt(value), limit=minimum)
    if number > maximum:
        raise Refusal("“{value}” is more than {limit}.", value=excerpt(value), limit=maximum)
    if places is not None and number != round(number, places):
        if places == 0:
            raise Refusal("“{value}” is not a whole number.", value=excerpt(value))
        raise Refusal("“{value}” has more than {places} decimal places.", value=excerpt(value), places=places)
    return number if number else abs(number)


def parse_int(
    value: object, *, unit: str = "", minimum: int = -_LARGEST_NUMBER, maximum: int = _LARGEST_NUMBER
) -> int:
    return int(parse_decimal(value, unit=unit, places=0, minimum=minimum, maximum=maximum))


def parse_bool(value: object) -> bool:
    text = plain(value)
    if text not in _TRUE and text not in _FALSE:
        raise Refusal("“{value}” is neither yes nor no.", value=excerpt(value))
    return text in _TRUE


def parse_digits(value: object, *, length: int, pad: bool = False) -> str:
    """Parse a code of exactly `length` digits. `pad` restores lost leading zeros, as of a bank code."""
    digits = _digits(value)
    if pad:
        digits = digits.zfill(length)
    if len(digits) != length:
        raise Refusal(
            "“{value}” has {count} digits, not {length}.",
            value=excerpt(value),
            count=len(digits),
            length=length,
        )
    return digits


def parse_supply_point(value: object) -> str:
    """Parse the 22 digits of a supply point number. A lost leading zero is restored if that is certain."""
    digits = _digits(value)
    # "10…" could be Okinawa's, one digit short; six zeros at the end are what Excel leaves of a long number.
    if len(digits) == 21 and not digits.startswith(("0", "10")) and not digits.endswith("000000"):
        return "0" + digits
    digits = parse_digits(value, length=22)
    if not "01" <= digits[:2] <= "10":
        raise Refusal("“{value}” does not begin with a grid area, 01 to 10.", value=excerpt(value))
    return digits


def parse_date(value: object) -> date:
    """Parse a date. It may carry the time midnight, as spreadsheets and databases add it."""
    written = _moment(value)
    for moment in (written.astimezone(JAPAN), written):
        if moment.time() == time():
            return moment.date()
    raise Refusal("“{value}” has a time of day, but only a date belongs here.", value=excerpt(value))


def parse_day(value: object) -> date:
    """Parse a date that may carry any time, as a payment's does, to the day in Japan."""
    return parse_datetime(value).date()


def parse_datetime(value: object, *, zone: timezone = JAPAN) -> datetime:
    """Parse a moment to Japan time, to the second. A date alone is its midnight; 24:00 is the next one.

    `zone` is that of a value that names none.
    """
    return _moment(value, zone).astimezone(JAPAN)


def parse_zone(value: object) -> timezone:
    """Parse a time zone: JST, UTC or an offset such as +09:00 or UTC+9."""
    text = plain(value)
    if text in _ZONE_HOURS:
        return timezone(timedelta(hours=_ZONE_HOURS[text]))
    if not (match := re.fullmatch(_OFFSET, text, re.ASCII)):
        raise Refusal("“{value}” is not a time zone. Write JST, UTC or +09:00.", value=excerpt(value))
    offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return timezone(-offset if match[1] == "-" else offset)


def parse_time(value: object) -> timedelta:
    """Parse a time from 0:00 to 24:00, or Excel's fraction of a day, as the time since midnight."""
    text = plain(value)
    if re.fullmatch(r"0|0\.\d{1,20}|\d\.\d{1,20}e-0?\d", text, re.ASCII) and Decimal(text) < 1:
        return _seconds(Decimal(text) * 86400)
    match = _TIME.fullmatch(text)
    if not match or parse_zone(match["zone"] or "jst") != JAPAN:
        raise Refusal("“{value}” is not a time of day.", value=excerpt(value))
    return _since_midnight(match, value)


def parse_month_cell(value: object) -> date:
    """Parse a month to its first day. Spreadsheets make months dates, so a first or last day will do."""
    refusal = Refusal("“{value}” is not a month. Write it as 2025-04.", value=excerpt(value))
    if match := _first_match(_MONTHS, plain(value)):
        return _calendar_day(match, value)
    try:
        day = parse_date(value)
    except Refusal:
        raise refusal from None
    if day.day not in (1, days_in_month(day)):
        raise refusal
    return month_of(day)


def _unguarded(text: str) -> str:
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _digits(value: object) -> str:
    text = plain(value)
    if re.fullmatch(r"\d(\.\d+)?e\+?\d+", text):
        raise Refusal(
            "“{value}” has lost digits in a spreadsheet. Format the column as text and enter it again.",
            value=excerpt(value),
        )
    digits = re.sub(r"[- ]|\.0$", "", text)
    if not (digits.isascii() and digits.isdigit()):
        raise Refusal("“{value}” may contain only digits and hyphens.", value=excerpt(value))
    return digits


def _first_match(patterns: list[re.Pattern[str]], text: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.fullmatch(text) for pattern in patterns)), None)


def _moment(value: object, zone: timezone = JAPAN) -> datetime:
    """Parse a date with any time, keeping the zone that it was written in."""
    text = plain(value)
    if re.fullmatch(r"\d{5}(\.\d{1,20})?", text, re.ASCII):
        moment = _EXCEL_EPOCH.replace(tzinfo=zone) + _seconds(Decimal(text) * 86400)
        _check_year(moment.year, value)
        return moment
    match = _first_match(_DATES, text)
    if not match:
        if re.match(r"\d\d?[-/.]\d\d?[-/.]\d", text):
            raise Refusal(
                "In “{value}” the order of year, month and day is uncertain. Write it as 2025-04-01.",
                value=excerpt(value),
            )
        raise Refusal("“{value}” is not a date. Write it as 2025-04-01.", value=excerpt(value))
    day = _calendar_day(match, value)
    clock = _TIME.fullmatch(match["time"] or "0:00")
    if not clock:
        raise Refusal("“{value}” is not a date and time. Write it as 2025-04-01 00:30.", value=excerpt(value))
    zone = parse_zone(clock["zone"]) if clock["zone"] else zone
    return datetime.combine(day, time(), zone) + _since_midnight(clock, value)


def _calendar_day(match: re.Match[str], value: object) -> date:
    parts = match.groupdict()
    if parts.get("era"):
        year = _ERA_BEFORE_YEAR_ONE[parts["era"]] + int(parts["era_year"].replace("元", "1"))
    else:
        year = int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0)
    _check_year(year, value)
    month = int(parts["month"]) if parts["month"].isdigit() else _MONTH_NAMES.index(parts["month"]) + 1
    try:
        return date(year, month, int(parts.get("day", 1)))
    except ValueError:
        raise Refusal("“{value}” is not in the calendar.", value=excerpt(value)) from None


def _check_year(year: int, value: object) -> None:
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise Refusal(
            "“{value}” is outside the years {first} to {last}.",
            value=excerpt(value),
            first=FIRST_YEAR,
            last=LAST_YEAR,
        )


def _since_midnight(clock: re.Match[str], value: object) -> timedelta:
    hour = int(clock["hour"])
    if half := clock["half"] or clock["suffix"]:
        hour = hour % 12 + (12 if half in ("午後", "pm") else 0) if hour <= 12 else 99
    elapsed = _seconds(hour * 3600 + int(clock["minute"] or 0) * 60 + Decimal(clock["second"] or 0))
    if elapsed > timedelta(days=1):
        raise Refusal("“{value}” is not a time of day.", value=excerpt(value))
    return elapsed


def _seconds(count: Decimal) -> timedelta:
    return timedelta(seconds=int(count.to_integral_value(ROUND_HALF_UP)))
