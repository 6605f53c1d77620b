# Loans that name a book which the library does not have.
namespace lib = "https://example.org/library"
schema "../corpora/library.xsd"

query dangling-loan = //lib:loan[not(@book = //lib:book/@id)]
  field book = @book
  field due = lib:due
