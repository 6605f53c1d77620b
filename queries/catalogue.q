# Checks on the shop's catalogue.
schema "../corpora/catalogue.dtd"

query repeated-name = //item[name = preceding::item/name]
  field id = @id
  field name = name

# On sale, though something that it needs is not.
query unusable = //item[needs/@item = //item[@status = 'discontinued']/@id]
  field id = @id
  field name = name
