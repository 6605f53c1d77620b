# Each of these has one mistake, which needs no schema to be seen.
query range = //item[@price > 50 and name and @price < 5]
query prefix = //item[@id = 'cup' and starts-with(@id, 'k')]
query join = //item[@a = @b and @b = @c and @a != @c]
query position = //section[item[3]][count(item) < 3]
query attribute-child = //item/@id/name
query ruled-out = //item[not(note)]/note
query branch = //item | //section[self::item]
query under-not = //item[not(price[. > 5 and . < 3])]
query tautology = //item[not(@status = 'new') or not(@status = 'used')]/name
query alternative = //item[@new or (@price > 50 and @price < 5)]
query priced = //item[price]
query costed = //price/parent::item

# xq-rpda: allow(never-matches) kept until the old feed is gone
query allowed = /..
