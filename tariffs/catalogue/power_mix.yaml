# Standing plans, as the tariff documents state them. Each year's own figures are for staff to enter.
nanaco-eco-b: &sakata
  fit: 89
  other: 11
  certified: 100
  note_ja: |-
    FIT電気は、山形県酒田市にあるサミット酒田パワー株式会社のバイオマス発電所から調達します。残りの電源の内訳は、約款に定めがありません。
    同発電所に由来するトラッキング付き非化石証書を全量に充て、CO2排出量を実質ゼロにします。
    需給の状況により、ほかの電源の電気をお届けすることがあります。
    FIT電気の調達費用は、その一部が、電気をお使いの皆さまにご負担いただく再エネ賦課金でまかなわれています。
  note_en: |-
    The FIT electricity comes from Summit Sakata Power's biomass station in Sakata, Yamagata. The plan's terms do not break down the rest.
    Non-fossil certificates tracked to that station cover all of the supply, making its CO2 emissions effectively zero.
    Depending on supply and demand, electricity may come from other sources.
    Part of the cost of FIT electricity is met by the renewable energy levy, which all electricity users pay.
nanaco-eco-c: *sakata
