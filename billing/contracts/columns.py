"""The columns of the contracts file: how each is read, and its other headings."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from billing.contracts.banks.accounts import parse_account_digits
from billing.contracts.mandate_numbers import parse_mandate_number
from billing.contracts.models import Conditions, Contract, Customer
from billing.contracts.parsers import (
    is_placeholder,
    parse_account_holder,
    parse_address,
    parse_choice,
    parse_code,
    parse_email,
    parse_kana,
    parse_line,
    parse_member_number,
    parse_options,
    parse_phone,
    parse_postcode,
    parse_ratio,
    parse_reading_day,
)
from billing.contracts.sizing import Wiring
from billing.rating.checks import LARGEST_SIZE
from common.tables import Shape
from common.values import (
    is_open_ended,
    parse_bool,
    parse_date,
    parse_decimal,
    parse_digits,
    parse_int,
    parse_month_cell,
    parse_supply_point,
    plain,
)

Parser = Callable[[str], Any]

RATE_PREFIX = "rate_"
_NO_DATE = re.compile(r"[0/.: -]+|9999[-/年]?(12|99)月?|.{5,7}[ /.-]9999|未定|継続中?")
# A file that only updates contracts may leave out any but the first. Only `email` may be blank.
CORE = (
    "contract_id",
    "customer_id",
    "name",
    "email",
    "address",
    "supply_point",
    "plan",
    "start",
    "reading_day",
)


def _line(max_length: int) -> Parser:
    return partial(parse_line, max_length=max_length)


def _choice(names: dict[str, str]) -> Parser:
    return partial(parse_choice, choices={str(choice): others.split() for choice, others in names.items()})


def _optional(parse: Parser) -> Parser:
    return lambda text: "" if is_placeholder(text) else parse(text)


def _last(parse: Parser) -> Parser:
    def parse_last(text: str) -> Any:
        is_none = is_open_ended(text) or is_placeholder(text) or _NO_DATE.fullmatch(plain(text))
        return None if is_none else parse(text)

    return parse_last


def _size(parse: Parser) -> Parser:
    """Systems fill the size columns that a plan does not use with 0."""
    return lambda text: parse(text) or None


parse_rate = partial(parse_decimal, unit="円", minimum=0)
_amperes = _size(partial(parse_int, unit="A", minimum=0, maximum=9999))
_delivery = _choice(
    {
        Customer.Delivery.EMAIL: "メール Eメール 電子メール 電子 web web明細 ウェブ",
        Customer.Delivery.PAPER: "post postal letter 紙 郵送 郵便 書面 はがき 紙請求書 郵送(紙)",
    }
)
_customer_type = _choice(
    {
        Customer.Type.INDIVIDUAL: "sole_proprietor 個人 個人事業主",
        Customer.Type.COMPANY: "corporate 法人 会社",
    }
)
_start_kind = _choice(
    {
        Contract.StartKind.MOVE_IN: "new new_site 入居 新設 新規 再点",
        Contract.StartKind.SWITCH: "切替 切替え 切り替え スイッチング",
    }
)
_reserve = _choice({Conditions.Reserve.LINE: "予備線", Conditions.Reserve.SOURCE: "予備電源"})
_certificate = _choice(
    {
        Conditions.Certificate.NON_FOSSIL: "非化石 非化石証書",
        Conditions.Certificate.J_CREDIT: "Jクレジット",
        Conditions.Certificate.GREEN_POWER: "グリーン電力 グリーン電力証書",
    }
)
_account_type = _choice(
    {
        Contract.AccountType.ORDINARY: "ordinary savings 普 普通 普通預金 普通口座 通常貯金 総合 総合口座",
        Contract.AccountType.CURRENT: "current checking 当 当座 当座預金 当座口座 振替 振替口座",
    }
)
_wiring = _choice(
    {
        Wiring.SINGLE_PHASE_100: "単相2線式100V 単相2線100V",
        Wiring.SINGLE_PHASE_200: "単相2線式200V 単相2線200V",
        Wiring.SINGLE_PHASE_THREE_WIRE: "single_phase_three_wire 単相3線式 単相3線 単3 単相3線式100/200V",
        Wiring.THREE_PHASE: "three_phase 三相 三相3線式 三相3線 三相200V 三相3線式200V",
    }
)

# Each column's parser and its other headings, separated by spaces.
_COLUMNS: dict[str, tuple[Parser, str]] = {
    "contract_id": (parse_code, "contract_no contract_number 契約ID 契約番号 ご契約番号 契約コード"),
    "customer_id": (
        parse_code,
        "customer_no customer_number 顧客ID 顧客番号 顧客コード"
        " お客さまID お客さま番号 お客様ID お客様番号 需要家ID",
    ),
    "name": (
        _line(100),
        "customer_name 氏名 名前 お名前 名称 顧客名 お客さま名 お客様名 契約者名 契約名義 需要家名",
    ),
    "email": (_optional(parse_email), "mail email_address メール メールアドレス Eメール 電子メール"),
    "address": (parse_address, "site_address 住所 ご住所 使用場所 ご使用場所 需要場所"),
    "billing_address": (parse_address, "customer_address 請求先住所 送付先住所"),
    "name_kana": (_optional(parse_kana), "フリガナ"),
    "postcode": (_optional(parse_postcode), "郵便番号"),
    "phone": (
        _optional(parse_phone),
        "tel telephone phone_number 電話番号 電話 お電話番号 連絡先電話番号 携帯電話番号 携帯番号",
    ),
    "delivery": (_delivery, "お届け方法 請求書のお届け方法 送付方法 請求書送付方法 明細送付方法"),
    "customer_type": (_customer_type, "顧客区分 顧客種別 お客さま区分 お客様区分 個人法人区分"),
    "supply_point": (
        parse_supply_point,
        "supply_point_number 供給地点特定番号 供給地点番号 供給地点 地点番号",
    ),
    "plan": (_line(100), "plan_code プラン 料金プラン プランコード プラン名 契約種別 料金メニュー"),
    "start": (parse_date, "start_date 開始 開始日 供給開始日 契約開始日 使用開始日 利用開始日"),
    "end": (_last(parse_date), "end_date 終了 終了日 供給終了日 契約終了日 解約日 廃止日"),
    "reading_day": (parse_reading_day, "検針日 基本検針日 計量日"),
    "start_kind": (_start_kind, "開始区分"),
    "first_bill_month": (parse_month_cell, "初回請求月"),
    "bill_by_month_of_use": (parse_bool, "使用月請求"),
    "effective_from": (parse_date, "適用開始日 変更日"),
    "amperes": (_amperes, "ampere amps 契約電流 契約アンペア アンペア"),
    "kva": (_size(partial(parse_int, unit="kVA", minimum=0, maximum=LARGEST_SIZE)), "契約容量"),
    "kw": (_size(partial(parse_decimal, unit="kW", places=1, minimum=0, maximum=LARGEST_SIZE)), "契約電力"),
    "breaker_amperes": (_amperes, "主開閉器 契約主開閉器 主開閉器定格電流"),
    "wiring": (_wiring, "電気方式 供給電気方式"),
    "connected_load_kva": (
        _size(partial(parse_decimal, unit="kVA", places=3, minimum=0, maximum=LARGEST_SIZE)),
        "契約負荷設備 負荷設備容量",
    ),
    "nanaco": (partial(parse_digits, length=16), "nanaco_number nanaco番号 ナナコ番号"),
    "member_number": (_optional(parse_member_number), "points_number ポイント会員番号 ポイントカード番号"),
    "options": (parse_options, "option option_codes オプション オプションコード 割引オプション"),
    "power_factor": (_size(partial(parse_int, unit="%", minimum=0, maximum=100)), "固定力率 契約力率"),
    "reserve": (_reserve, "予備区分 予備種別"),
    "main_contract": (parse_code, "main_contract_id 主契約 主契約ID 主契約番号"),
    "procurement_exempt": (parse_bool, "調達調整費免除 電源調達調整費免除"),
    "carbon_neutral": (parse_bool, "カーボンニュートラル"),
    "certificate": (_certificate, "証書 証書種別"),
    "certificate_origin": (_line(100), "証書産地 希望産地"),
    "levy_relief": (parse_ratio, "減免率 賦課金減免 賦課金減免率 再エネ賦課金減免"),
    "levy_relief_share": (parse_ratio, "減免対象割合"),
    "levy_relief_from": (parse_month_cell, "減免開始月"),
    "levy_relief_to": (_last(parse_month_cell), "減免終了月"),
    "bank_code": (
        partial(parse_digits, length=4, pad=True),
        "bank bank_number bank_no 銀行コード 金融機関コード 銀行番号 金融機関番号",
    ),
    "branch_code": (
        parse_account_digits,
        "branch branch_number branch_no bank_branch bank_branch_code"
        " 支店コード 支店番号 店番 店番号 店舗コード",
    ),
    "account_type": (
        _account_type,
        "account_kind bank_account_type deposit_type"
        " 預金種目 預金種別 預金種類 預金科目 口座種別 口座種目 口座種類 科目 種目",
    ),
    "account_number": (
        parse_account_digits,
        "account account_no bank_account bank_account_number bank_account_no 口座番号",
    ),
    "account_holder": (
        parse_account_holder,
        "holder holder_name holder_kana account_name account_holder_name account_holder_kana bank_holder"
        " bank_account_holder bank_account_name"
        " 口座名義 口座名義人 口座名義カナ 口座名義人カナ 名義人 預金者名",
    ),
    "post_symbol": (
        parse_account_digits,
        "kigo yucho_kigo ゆうちょ記号 ゆうちょ銀行記号 記号 通帳記号 口座記号"
        " 記号番号 ゆうちょ記号番号 通帳記号番号",
    ),
    "post_number": (parse_account_digits, "bango yucho_bango ゆうちょ番号 ゆうちょ銀行番号 通帳番号"),
    "mandate_number": (parse_mandate_number, "mandate_no 口座振替の顧客番号 口座振替顧客番号 口座振替番号"),
    "mandate_confirmed": (parse_bool, "口座振替実績 振替実績 口座振替確認済 口座振替確認済み 口座振替登録済"),
    "exception": (_line(200), "exception_reason 例外 例外理由"),
    "rate_basic": (parse_rate, "基本料金単価"),
    "rate_summer": (parse_rate, "夏季単価"),
    "rate_other": (parse_rate, "その他季単価"),
    "rate_peak": (parse_rate, "ピーク単価"),
    "rate_day_summer": (parse_rate, "昼間夏季単価"),
    "rate_day_other": (parse_rate, "昼間その他季単価"),
    "rate_night": (parse_rate, "夜間単価"),
    "rate_weekday_summer": (parse_rate, "平日夏季単価"),
    "rate_weekday_other": (parse_rate, "平日その他季単価"),
    "rate_holiday": (parse_rate, "休日単価"),
    "rate_maintenance_summer": (parse_rate, "定期検査夏季単価"),
    "rate_maintenance_other": (parse_rate, "定期検査その他季単価"),
    "rate_carbon_neutral": (parse_rate, "カーボンニュートラル単価"),
}

PARSERS = {name: parse for name, (parse, _) in _COLUMNS.items()}
SHAPE = Shape(columns={name: others.split() for name, (_, others) in _COLUMNS.items()}, required=CORE[:1])
