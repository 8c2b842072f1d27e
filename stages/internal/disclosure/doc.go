// Package disclosure chooses the cells of a table to withhold, so that no unit's figure can be read or worked out.
//
//   - A part is one of the finest cells, which cross all of the table's columns. A cell is a set of parts. So margins,
//     nested columns and linked groupings are all one thing, and no hierarchy has to be declared.
//   - A [Sum] is something that the table adds up. The [Rules] judge each cell by the units' contributions to each
//     sum. A cell that breaks one is unsafe, which is the primary suppression.
//   - A puzzle is one sum as a reader meets it: the parts that are not zero are its unknowns, and each published cell
//     is an equation. Its secrets are the unsafe cells. An insider is a unit, which knows the cells where it is alone.
//   - A move is a change to the parts that leaves every published cell as it is. A secret is safe from a reader if
//     some move changes it, and leaves all that the reader knows.
//
// [Table.Protect] withholds further cells until every secret is safe, which is the secondary suppression. It keeps a
// basis of the moves as it publishes one cell after another (secondary.go). An audit then starts again from the
// pattern alone, by solving its equations (audit.go). The same audit tells whether other results give a cell away.
//
// docs/confidentiality.md says what that protects, and what it does not.
package disclosure
