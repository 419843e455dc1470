plans:
  greena-night-a:
    name: {ja: GREENa RE100 ナイト割A, en: GREENa RE100 Night Discount A}
    effective_from: 2022-02-01
    document: 契約種別定義書【GREENa RE100 ナイト割 A】（2022年2月1日実施）
    voltage: low
    area: "06"
    size: {unit: kw, basis: demand, under: 50, demand_floor: 0.5, clause: 5(3)}
    basic: {first_units: 10, first_charge: 2200.00, per_unit: 396.00, clause: 5(4)①}
    energy:
      clause: 5(4)②
      bands:
        - name: {ja: デイタイム, en: Day time}
          windows: [{start: "10:00", end: "17:00", days: workdays}]
          tiers: [{summer_price: 29.96, price: 27.33}]
        - name: {ja: ホームタイム, en: Home time}
          tiers: [{price: 23.89}]
        - name: {ja: ナイトタイム, en: Night time}
          windows: [{start: "23:00", end: "07:00"}]
          tiers: [{price: 16.20}]
    summer: {clause: 3(1)}
    holidays:
      weekdays: [5, 6]
      national: true
      dates: ["01-02", "01-03", "04-30", "05-01", "05-02", "12-30", "12-31"]
      clause: 別表3
    fuel: {alpha: 0.0140, beta: 0.3483, gamma: 0.7227, base: 27100, cap: 40700, rate: 0.165, clause: 別表2}
    eligibility:
      load: lighting
      confirm:
        - {ja: 電灯・小型機器の総容量が400VAを超えること, en: Lights and small appliances total more than 400 VA}
      clause: 5(1)
    changes: {plan_locked: true, clause: 5(1)①}

  greena-power:
    name: {ja: GREENa スタンダード 動力, en: GREENa Standard Power}
    effective_from: 2018-04-01
    document: 契約種別定義書【GREENa スタンダード 動力】（2018年4月1日実施）
    voltage: low
    area: "02"
    size: {unit: kw, under: 50, allows_half: true, clause: 3③}
    basic: {per_unit: 1143.63, clause: 4①}
    energy:
      clause: 4②
      bands: [{tiers: [{summer_price: 15.66, price: 14.23}]}]
    fuel: {alpha: 0.1152, beta: 0.2714, gamma: 0.7386, base: 31400, cap: 47100, rate: 0.217, clause: 別表2}
    eligibility:
      load: power
      confirm:
        - {ja: 動力の需要であること, en: The load is motive power only}
        - {ja: 離島でないこと, en: The site is not on a remote island}
      clause: 3①
    changes: {size_locked: true, clause: 5②}
    assumed: [period_totals, greena_power]
