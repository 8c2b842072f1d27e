package impute_test

import (
	"strings"
	"testing"

	wt "svypipe/stages/internal/weighttest"
)

// Shops 1 and 2 sold 30 and then 45, so shop 3 goes from 40 to 60. Shop 4 is new.
var twoQuarters = wt.Sample{
	Design: "weight: 10, period: quarter, id: shop",
	CSV:    "quarter,shop,sales\n1,1,10\n1,2,20\n1,3,40\n2,1,20\n2,2,25\n2,3,\n2,4,7\n",
}

func TestAnItemIsImputedFromItsOwnEarlierValue(t *testing.T) {
	imputation := wt.Line("imputation")
	result := twoQuarters.Run(t, imputation("variable: sales, where: present(lag(sales)), ratio: lag(sales)"))
	wt.Near(t, "sales", 1e-9, result.Column("sales"), 10, 20, 40, 20, 25, 60, 7)
	twoQuarters.Refusals(t, imputation, map[string]string{
		"variable: sales, ratio: lag(sales) + sales": "cannot read the item",
		"variable: sales, model: 'lag(sales):sales'": "cannot read the item",
		"variable: sales, ratio: lag(sales)":         "no row or no value in the earlier period",
	})
}

// Shop 4 is new, and lacks its own value too. Imputing that would not give it an earlier one.
func TestAMissingEarlierValueIsNotBlamedOnTheItem(t *testing.T) {
	sample := twoQuarters
	sample.CSV = strings.Replace(sample.CSV, "2,4,7", "2,4,", 1)
	sample.Refusals(t, wt.Line("imputation"), map[string]string{
		"variable: sales, where: quarter == 2, ratio: lag(sales)": "no row or no value in the earlier period",
		"variable: sales, where: quarter == 2, model: lag(sales)": "no row or no value in the earlier period",
	})
}
