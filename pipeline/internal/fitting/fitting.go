// Package fitting tells the code below a stage which one is being fitted, so that an error need not name it again.
package fitting

import "context"

type key struct{}

// With returns the context in which a stage is fitted.
func With(ctx context.Context, stage string) context.Context {
	return context.WithValue(ctx, key{}, stage)
}

// Stage returns the name that [With] gave, or "".
func Stage(ctx context.Context) string {
	stage, _ := ctx.Value(key{}).(string)
	return stage
}
