plans:
  tapros-power:
    name: {ja: タプロス 動力プラン, en: Tapros Power Plan}
    effective_from: 2025-09-01
    document: 電気契約種別定義書 動力プラン 東北電力エリア【低圧】（2025年9月1日実施）
    voltage: low
    area: "02"
    size: {unit: kw, under: 50, allows_half: true, clause: 電力需要(3)}
    basic: {per_unit: 1235.84, clause: 電力需要(4)イ}
    energy:
      clause: 電力需要(4)ロ
      limits_per_unit: true
      bands:
        - tiers:
            - {up_to: 75, summer_price: 27.22, price: 25.77}
            - {price: 35.76}
    discount: {yen: 50.00, up_to_kwh: 50, clause: 電力需要(4)ハ}
    fuel: {alpha: 0.0259, beta: 0.2563, gamma: 0.8915, base: 83500, rate: 0.197, clause: 供給約款 別表2}
    island: {alpha: 1, beta: 0, gamma: 0, base: 79300, cap: 119000, rate: 0.001, clause: 供給約款 別表3}
    proration:
      divisor: calendar_month
      limit_share_places: 2
      limit_rounding: up
      levy_by_part: true
      clause: 日割計算
    eligibility:
      load: power
      confirm:
        - {ja: 動力の需要であること, en: The load is motive power only}
        - {ja: 離島でないこと, en: The site is not on a remote island}
      clause: 電力需要(1)
    assumed: [period_totals, tapros]
