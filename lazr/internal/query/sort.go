package query

// This file has the columns whose stored values do not compare as their readers expect.

// IsDecimal reports whether the field is an exact number.
func (c *Column) IsDecimal() bool { return c.decimal }

// SortExpression is what the column is sorted by, and so what an index must hold to serve its pages.
func (c *Column) SortExpression(postgres bool) string { return c.sorted(string(c.SQLName), postgres) }

func (c *Column) sorted(operand string, postgres bool) string {
	switch {
	case c.NoCase && postgres:
		return `lower(CAST(` + operand + ` AS TEXT) COLLATE "und-x-icu") COLLATE "C"`
	case c.NoCase:
		return "lazr_lower(" + operand + ")"
	case c.decimal && !postgres:
		return "lazr_decimal(" + operand + ")"
	case c.decimal && c.declared.Type != "" && c.keepsText():
		return "CAST(" + operand + " AS NUMERIC)"
	}
	return operand
}

// compared is what a filter tests in place of the column, or of a value for it.
func (c *Column) compared(operand Fragment) Fragment {
	if c.decimal {
		operand.Text = c.sorted(operand.Text, !c.sqlite)
	}
	return operand
}
