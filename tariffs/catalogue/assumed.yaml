# Readings chosen where a tariff document is silent, unclear or contradicts itself. A plan names its groups.
every_plan:
  - ja: 各明細は銭未満を切り捨て、その合計は円未満を切り捨てます。
    en: Each line is cut to the sen, and their sum is cut to the yen.
  - ja: 四捨五入後の使用電力量が0kWhの月を「まったく使用しない月」とします。
    en: A month has no use when its kWh, once rounded, is 0.
  - ja: 期間の途中で供給を開始・終了したとき、または期間が暦月より5日を超えて長い・短いときに日割計算をします。
    en: A period is prorated when supply starts or ends inside it, or when it is more than 5 days longer or shorter than its calendar month.
period_totals:
  - ja: 30分値がない期間は、使用電力量を日数の比で夏季とその他季に分けます。
    en: Without half-hours, a period's kWh is shared between the seasons by days.
nanaco:
  - ja: ポイントの計算では、再エネ賦課金に含まれる消費税等相当額の円未満を切り捨てます。
    en: For points, the tax contained in the levy is cut to the yen.
  - ja: 約款の「最低料金適用電力量」は従量電灯B・Cに該当がないため、燃料費調整は全使用量にかかります。
    en: Plans B and C have no minimum-charge block of kWh, so the fuel adjustment covers all usage.
greena_power:
  - ja: 単価は消費税率8%当時の定義書のとおりです。ご利用の前に現在の単価をご確認ください。
    en: The prices are as printed when consumption tax was 8%. Check them before use.
  - ja: 平均燃料価格の上限は47,100円とします。定義書には61,100円の記載もありますが、算式は47,100円です。
    en: The fuel cap is 47,100 yen, as in the document's formula, although it also prints 61,100.
  - ja: 主開閉器から求めた契約電力は、小数点以下を四捨五入します。
    en: Contract power from the main breaker is rounded half up.
tapros:
  - ja: 燃料費調整と離島ユニバーサルサービス調整には、東北電力の算式を使います。
    en: The fuel and island adjustments use Tohoku Electric's formulas.
  - ja: 第2段階は夏季も35.76円とします。夏季の欄には35.70円の記載もあります。
    en: The second tier costs 35.76 yen in summer too, although that cell also prints 35.70.
  - ja: 2つの季節にまたがる期間は、第1段階の電力量を使用電力量の比で分けます。
    en: In a period with two seasons, the first tier is shared between them in proportion to their kWh.
  - ja: 電力量の区分には小数第2位までの日割比率を使い、日割しない月も1kWh未満を切り上げます。
    en: The kWh limits use the share cut to two decimals, and are rounded up even when not prorated.
  - ja: 期間を区分して計算するとき、省エネ割引は各区分の日数に応じた額とします。
    en: When a period is priced in parts, each part earns its days' share of the saving discount.
milife:
  - ja: 基準燃料価格は加算・減算とも83,500円とします。約款は加算時に51,400円と記載しており、その読み方では単価が6.10円/kWh高くなります。
    en: The base fuel price is 83,500 yen both ways. The document prints 51,400 for increases, a reading that would add 6.10 yen/kWh.
  - ja: 力率割引・割増（85%基準）、契約超過金（1.5倍）、契約電力の決め方は、東北電力の約款にならったものです。
    en: The power factor (based on 85%), the excess charge (1.5 times) and the way contract power is set follow Tohoku Electric's practice.
milife_bands:
  - ja: 時間帯と休日の区分は、東北電力の約款にならったものです。
    en: The time bands and holidays follow Tohoku Electric's practice.
milife_standby:
  - ja: 使用しない月の基本料金は、Aが30%、Bが20%とします。
    en: With no use, menu A pays 30% of the basic charge and menu B 20%.
milife_reserve:
  - ja: 基本料金は、使用の有無にかかわらず予備線が5%、予備電源が10%とします。
    en: Used or not, a reserve line pays 5% of the basic charge and a reserve source 10%.
