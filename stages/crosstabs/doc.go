// Package crosstabs is the stage that makes a banner book: every answer of many questions, in each of some groups.
//
// It has no formula of its own. A share is the estimator `proportion` over a domain, and a letter is a test of the
// difference of two of them, so both get the variance of the whole chain just as a table's figures do.
//
//   - An entry is one of the spec's `questions`. It stands for one question, or for a run or a grid of them.
//   - A scale is the codes of some columns in their order, with their labels. A question's answers are the codes of its
//     scale and its nets, or its ticks, or a mean. Its base is the rows that answered it.
//   - The banner has the groups: the whole sample, and the codes of each banner column. A panel crosses a few of those
//     columns into cells, so that one pass over the rows serves them all.
//   - A term is one formula over columns made for the purpose, and gives some of a question's answers.
//   - The book has a cell for each answer and group. It is measured a batch of questions at a time.
package crosstabs
