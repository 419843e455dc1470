# Prices are agreed per contract, so each one here is the name of a rate.
shared: &menu
  effective_from: 2025-04-01
  document: ミライフ東日本 電気需給約款（東北電力管内 高圧・特別高圧、2025年4月1日実施）
  voltage: high
  area: "02"
  size: {unit: kw, clause: 第15条(2)}
  basic: &basic {per_unit: basic, base_power_factor: 85, clause: 第16条(2)・(4)}
  excess: {multiplier: 1.5, clause: 第15条(2)}
  energy:
    clause: 第16条(2)
    bands: [{tiers: [{summer_price: summer, price: other}]}]
  fuel: {alpha: 0.0259, beta: 0.2563, gamma: 0.8915, base: 83500, rate: 0.190, clause: 別表2}
  procurement: {unit: 5.62, lowest: 0, highest: 6.62, clause: 別表3}
  carbon_neutral: {clause: 第15条(3)}
  assumed: [period_totals, milife]

forms:
  - &extra_high {voltage: extra_high}
  - &by_demand
    size: {unit: kw, basis: demand_or_agreed, review_at: 500, clause: 第15条(2)}
  - &time_of_use
    energy:
      clause: 第16条(2)
      bands:
        - name: {ja: ピーク時間, en: Peak}
          windows: [{start: "13:00", end: "16:00", days: workdays, season: summer}]
          tiers: [{price: peak}]
        - name: {ja: 昼間時間, en: Day}
          windows:
            - {start: "08:00", end: "13:00", days: workdays, season: summer}
            - {start: "16:00", end: "22:00", days: workdays, season: summer}
            - {start: "08:00", end: "22:00", days: workdays, season: other}
          tiers: [{summer_price: day_summer, price: day_other}]
        - name: {ja: 夜間時間, en: Night}
          tiers: [{price: night}]
    holidays:
      weekdays: [6]
      national: true
      dates: &dates ["01-02", "01-03", "01-04", "04-30", "05-01", "05-02", "12-29", "12-30", "12-31"]
    assumed: [milife, milife_bands]
  - &weekend
    energy:
      clause: 第16条(2)
      bands:
        - name: {ja: 平日, en: Weekday}
          windows: [{days: workdays}]
          tiers: [{summer_price: weekday_summer, price: weekday_other}]
        - name: {ja: 休日, en: Holiday}
          tiers: [{price: holiday}]
    holidays: {weekdays: [5, 6], national: true, dates: *dates}
    assumed: [milife, milife_bands]
  - &temporary
    eligibility: {term_under_a_year: true, clause: 第15条(2)}
  - &standby_a
    basic: {<<: *basic, no_use_share: 0.3}
    energy:
      clause: 第16条(2)
      bands:
        - tiers:
            - summer_price: summer
              price: other
              maintenance_summer_price: maintenance_summer
              maintenance_price: maintenance_other
    assumed: [period_totals, milife, milife_standby]
  - &standby_b
    <<: *standby_a
    basic: {<<: *basic, no_use_share: 0.2}
  - &reserve
    basic: {per_unit: basic, no_use_share: 1, reserve_shares: {line: 0.05, source: 0.10}, clause: 第16条(2)}
    excess: null
    energy: null
    assumed: [milife, milife_reserve]

plans:
  milife-hv-business:
    <<: [*by_demand, *menu]
    name: {ja: ミライフ 業務用電力, en: Milife business power}
  milife-hv-power-s:
    <<: [*by_demand, *menu]
    name: {ja: ミライフ 高圧電力S, en: Milife high-voltage power S}
  milife-hv-power:
    <<: [*menu]
    name: {ja: ミライフ 高圧電力, en: Milife high-voltage power}
  milife-hv-business-tou:
    <<: [*time_of_use, *by_demand, *menu]
    name: {ja: ミライフ 業務用季節別時間帯別電力, en: Milife business time-of-use power}
  milife-hv-power-s-tou:
    <<: [*time_of_use, *by_demand, *menu]
    name: {ja: ミライフ 高圧季節別時間帯別電力S, en: Milife high-voltage time-of-use power S}
  milife-hv-power-tou:
    <<: [*time_of_use, *menu]
    name: {ja: ミライフ 高圧季節別時間帯別電力, en: Milife high-voltage time-of-use power}
  milife-hv-business-weekend:
    <<: [*weekend, *by_demand, *menu]
    name: {ja: ミライフ 業務用ウィークエンド電力, en: Milife business weekend power}
  milife-hv-temporary-a:
    <<: [*temporary, *menu]
    name: {ja: ミライフ 臨時電力A（高圧）, en: Milife temporary power A (high voltage)}
  milife-hv-temporary-b:
    <<: [*temporary, *menu]
    name: {ja: ミライフ 臨時電力B（高圧）, en: Milife temporary power B (high voltage)}
  milife-hv-standby-a:
    <<: [*standby_a, *menu]
    name: {ja: ミライフ 自家発補給電力A（高圧）, en: Milife standby power A (high voltage)}
  milife-hv-standby-b:
    <<: [*standby_b, *menu]
    name: {ja: ミライフ 自家発補給電力B（高圧）, en: Milife standby power B (high voltage)}
  milife-hv-reserve-a:
    <<: [*reserve, *menu]
    name: {ja: ミライフ 予備電力A（高圧）, en: Milife reserve power A (high voltage)}
  milife-hv-reserve-b:
    <<: [*reserve, *menu]
    name: {ja: ミライフ 予備電力B（高圧）, en: Milife reserve power B (high voltage)}
  milife-ehv-a:
    <<: [*extra_high, *menu]
    name: {ja: ミライフ 特別高圧電力A, en: Milife extra-high-voltage power A}
  milife-ehv-b:
    <<: [*extra_high, *menu]
    name: {ja: ミライフ 特別高圧電力B, en: Milife extra-high-voltage power B}
  milife-ehv-a-tou:
    <<: [*time_of_use, *extra_high, *menu]
    name: {ja: ミライフ 特別高圧季節別時間帯別電力A, en: Milife extra-high-voltage time-of-use power A}
  milife-ehv-b-tou:
    <<: [*time_of_use, *extra_high, *menu]
    name: {ja: ミライフ 特別高圧季節別時間帯別電力B, en: Milife extra-high-voltage time-of-use power B}
  milife-ehv-temporary-a:
    <<: [*temporary, *extra_high, *menu]
    name: {ja: ミライフ 臨時電力A（特別高圧）, en: Milife temporary power A (extra-high voltage)}
  milife-ehv-temporary-b:
    <<: [*temporary, *extra_high, *menu]
    name: {ja: ミライフ 臨時電力B（特別高圧）, en: Milife temporary power B (extra-high voltage)}
  milife-ehv-standby-a:
    <<: [*standby_a, *extra_high, *menu]
    name: {ja: ミライフ 自家発補給電力A（特別高圧）, en: Milife standby power A (extra-high voltage)}
  milife-ehv-standby-b:
    <<: [*standby_b, *extra_high, *menu]
    name: {ja: ミライフ 自家発補給電力B（特別高圧）, en: Milife standby power B (extra-high voltage)}
  milife-ehv-reserve-a:
    <<: [*reserve, *extra_high, *menu]
    name: {ja: ミライフ 予備電力A（特別高圧）, en: Milife reserve power A (extra-high voltage)}
  milife-ehv-reserve-b:
    <<: [*reserve, *extra_high, *menu]
    name: {ja: ミライフ 予備電力B（特別高圧）, en: Milife reserve power B (extra-high voltage)}
