# Each of these has one mistake, which the schema shows.
schema "../../corpora/catalogue.dtd"

query spelling = //item[not(prise)]/name
query missing-at = //item[count(status) = 0]/price
query missing-up = //price[not(name)]
query too-far-up = //item[not(../price)]/note
query missing-step = /catalogue/item
query wrong-parent = //note[not(@currency)]
query value = //item[@status = 'stoked']
query order = //note/following-sibling::price
query required = //section[@name]
query column = //needs
  field item = @itme
