shared: &nanaco
  effective_from: 2021-09-02
  document: nanaco 再エネ ECO プラン by 酒田 約款【従量電灯】（2021年9月2日実施）
  voltage: low
  area: "04"
  fuel: {alpha: 0.0275, beta: 0.4792, gamma: 0.4275, base: 45900, cap: 68900, rate: 0.233, clause: 5(1)・(2)}
  points: {yen_per_point: 200, clause: 6 ポイントの付与}
  eligibility: {load: lighting, individuals_only: true, clause: 1(1)}
  changes: {price_rise_notice_days: 30, clause: 7(4)}
  assumed: [nanaco]

bands: &bands
  - tiers:
      - {up_to: 120, price: 20.93}
      - {up_to: 300, price: 25.25}
      - {price: 27.89}

plans:
  nanaco-eco-b:
    <<: *nanaco
    name: {ja: nanaco 再エネ ECO プラン 従量電灯B, en: nanaco Renewable ECO Plan B}
    size: {unit: amperes, clause: 4(1)ハ}
    basic:
      table: {10: 286.00, 15: 429.00, 20: 572.00, 30: 858.00, 40: 1144.00, 50: 1430.00, 60: 1716.00}
      clause: 4(1)ニ(イ)
    energy: {bands: *bands, clause: 4(1)ニ(ロ)}
    minimum: {charge: 258.24, clause: 4(1)ニ(ハ)}

  nanaco-eco-c:
    <<: *nanaco
    name: {ja: nanaco 再エネ ECO プラン 従量電灯C, en: nanaco Renewable ECO Plan C}
    size: {unit: kva, at_least: 6, under: 50, clause: 4(2)イ}
    basic: {per_unit: 286.00, clause: 4(2)ホ(イ)}
    energy: {bands: *bands, clause: 4(2)ホ(ロ)}
