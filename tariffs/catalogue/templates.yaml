# What a new plan can start from. Every price is invented, and has three or more significant digits,
# by which a draft that still has one is noticed.
shared: &sample
  effective_from: 2020-01-01
  voltage: low
  area: "03"
  fuel: &fuel {alpha: 0.0111, beta: 0.333, gamma: 0.666, base: 44444, rate: 0.222}
  eligibility: {load: lighting}
  assumed: []

plans:
  amperes:
    <<: *sample
    name: {ja: アンペア制の3段階料金, en: Amperes and three tiers}
    size: {unit: amperes}
    basic:
      table: &amperes {10: 311.11, 15: 466.66, 20: 622.22, 30: 933.33, 40: 1244.44, 50: 1555.55, 60: 1866.66}
    energy: &tiers
      bands: [{tiers: [{up_to: 120, price: 22.22}, {up_to: 300, price: 27.77}, {price: 31.11}]}]

  kva:
    <<: *sample
    name: {ja: kVA制の3段階料金, en: kVA and three tiers}
    size: {unit: kva, at_least: 6, under: 50}
    basic: {per_unit: 311.11}
    energy: *tiers

  block:
    <<: *sample
    name: {ja: 最低料金制と口座振替割引, en: Minimum block and direct-debit discount}
    area: "06"
    block: {kwh: 15, charge: 555.55}
    energy: *tiers
    fuel: {<<: *fuel, block_rate: 3.333}
    options:
      direct_debit:
        name: {ja: 口座振替割引, en: Direct debit discount}
        monthly: -44.44
        follows: direct_debit

  time-of-use:
    <<: *sample
    name: {ja: 季節別・時間帯別, en: Time of use with seasons}
    size: {unit: kva, under: 50}
    basic: {steps: [{up_to: 6, charge: 1444.44}], first_units: 10, first_charge: 2222.22, per_unit: 311.11}
    seasons:
      summer_winter:
        name: {ja: 夏季・冬季, en: Summer and winter}
        ranges: [{first: "07-01", last: "09-30"}, {first: "12-01", last: "02-29"}]
      spring_autumn:
        name: {ja: 春季・秋季, en: Spring and autumn}
        ranges: [{first: "03-01", last: "06-30"}, {first: "10-01", last: "11-30"}]
    holidays: {weekdays: [5, 6], national: true}
    energy:
      bands:
        - name: {ja: 平日昼間, en: Weekday daytime}
          windows: [{start: "08:00", end: "22:00", days: workdays}]
          tiers: [{season_prices: {summer_winter: 33.33, spring_autumn: 28.88}}]
        - name: {ja: 休日昼間, en: Holiday daytime}
          windows: [{start: "08:00", end: "22:00", days: holidays}]
          tiers: [{price: 22.22}]
        - name: {ja: 夜間, en: Night}
          tiers: [{price: 16.66}]

  flat:
    <<: *sample
    name: {ja: 一定量まで定額, en: Flat first tier}
    size: {unit: amperes}
    basic: {table: *amperes}
    energy:
      bands: [{tiers: [{up_to: 400, charge: 11111.11}, {price: 31.11}]}]

  market:
    <<: *sample
    name: {ja: 市場連動, en: Market-linked}
    size: {unit: amperes}
    basic: {table: *amperes}
    market: {loss_percent: 7.77}
    energy:
      bands: [{tiers: [{price: 13.33}]}]
    fuel: null

  power:
    <<: *sample
    name: {ja: 低圧電力（動力）, en: Low-voltage power}
    size: {unit: kw, under: 50, allows_half: true}
    basic: {per_unit: 1111.11, base_power_factor: 85, power_factor_step: 0.05}
    energy:
      bands: [{tiers: [{summer_price: 18.88, price: 16.66}]}]
    eligibility: {load: power}
