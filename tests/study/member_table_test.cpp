#include "formats/member_table.hpp"

#include "tests/support/studies.hpp"

namespace macrostep::test {
namespace {

std::vector<Column> table_of(const std::string& text, bool skip_unknown = false) {
  const VariableNames names({"a", "rate", "Km", "km", "initial.y"});
  return parse_member_table(text, Place::named("m.csv"), names, skip_unknown);
}

TEST(MemberTable, ReadsEveryDialectAlike) {
  for (const char* text :
       {"a,y\n0.5,-1e-3\n2,4\n", "a,initial.y\n0.5,-1e-3\n2,4", "A , Y \n 0.5 ,\t-0.001\n+2, 4.\n",
        "a;y\n0,5;-1,0E-03\n2;4\n", "a\ty\n0,5\t-0,001\n2\t4\n",
        "  a    y\n  0.5 -1.0D-3\n  2.0d0\t4\n", "\"a\",\"y\"\n\"0,5\",\"−0,001\"\n\"2\",\"4\"\n",
        "\n\na,y\n\n0.5,-1e-3\n,\n2,4\n\n,\n", "Sweep of a, 2024\n\na,y\n0.5,-1e-3\n2,4\n",
        "Sweep;\n;\na;y\n0.5;-1e-3\n2;4\n", "sep=;\na;y\n0,5;-0,001\n2;4\n",
        "# a y\n5.0e-01 -1.0e-03\n2.0e+00 4.0e+00\n", "# made today\n# a y\n0.5,-1e-3\n2,4\n",
        ",a,y\n0,0.5,-1e-3\n1,2,4\n", "\"\",\"a\",\"y\"\n\"1\",0.5,-1e-3\n\"2\",2,4\n",
        "\"a\" \"y\"\n\"1\" 0.5 -1e-3\n\"2\" 2 4\n", "a,y,,\n0.5,-1e-3,,\n2,4,,\n",
        "a,y\n# first\n0.5,-1e-3\n2,4\n", "2024\na,y\n0.5,-1e-3\n2,4\n"}) {
    SCOPED_TRACE(text);
    const std::vector<Column> columns = table_of(text);
    ASSERT_EQ(columns.size(), 2U);
    EXPECT_EQ(columns[0].name, "a");
    EXPECT_EQ(columns[1].name, "initial.y");
    EXPECT_EQ(columns[0].values, (std::vector<double>{0.5, 2}));
    EXPECT_EQ(columns[1].values, (std::vector<double>{-1e-3, 4}));
  }
}

TEST(MemberTable, ACommaInASingleColumnIsADecimalOne) {
  EXPECT_EQ(table_of("a\n0,5\n1,250\n")[0].values, (std::vector<double>{0.5, 1.25}));
}

TEST(MemberTable, SkipsUnknownColumnsOnlyWhenAsked) {
  const char* text = "note,a\n\"two\nlines, \"\"quoted\"\"\",1\na,2\n";
  EXPECT_EQ(table_of(text, true)[0].values, (std::vector<double>{1, 2}));
  EXPECT_EQ(table_of("note,a\n\"stray,1\n\"closed\",2\n", true)[0].values,
            (std::vector<double>{1, 2}));
  EXPECT_THAT(message_of([&] { table_of(text); }), HasSubstr("--skip-unknown-columns"));
}

TEST(MemberTable, NeverGuessesACell) {
  for (const auto& [text, cause] : std::vector<std::pair<std::string, std::string>>{
           {"a,y\n1,2\n3,\n", "m.csv:3:2: row 3, column 'initial.y': the cell is empty"},
           {"a,y\n1\n", "row 2, column 'initial.y'"},
           {"a,y\n1,2\nx,4\n", "row 3, column 'a': 'x' is not"},
           {"a,y\n1,2\n#N/A,4\n", "'#N/A' is not"},
           {"a\n1\nnan\n", "'nan' is not"},
           {"a\n1\n\"\"\n", "the cell is empty"},
           {"a\n50%\n", "'50%' is not"},
           {"a,y\n1,5,2\n", "under no name"},
           {"a y\n1 2\n3\n", "has 1 cells"},
           {"a\ty\n1,500\t2\n", "'1,500' is ambiguous"},
           {"a;y\n1.500;2,5\n", "'1.500' is ambiguous"},
           {"a;y\n1.234,5;2\n", "is not a finite number"},
           {"a,rat\n1,2\n", "did you mean 'rate'"},
           {"foo,bar\n1,2\n", "'foo' names no parameter"},
           {"KM\n1\n", "ambiguous"},
           {"y,initial.y\n1,2\n", "two columns"},
           {"1,2\n3,4\n", "no header"},
           {"1,2\na,y\n3,4\n", "no header"},
           {"a,y\n", "no rows"},
           {"a;y\n\" \";", "no rows"},
           {"", "no header"}}) {
    const std::string& input = text;
    EXPECT_THAT(message_of([&] { table_of(input); }), HasSubstr(cause)) << text;
  }
}

}  // namespace
}  // namespace macrostep::test
