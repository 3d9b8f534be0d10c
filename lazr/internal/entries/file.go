package entries

import (
	"cmp"
	"context"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/quota"
	"github.com/gantry-ws/gantry/lazr/store"
)

// StoreFile copies an upload into the database, if the caller may write and it fits their quota.
func StoreFile(ctx context.Context, u *model.Upload) (store.File, error) {
	if err := RequireWrite(CallerOf(ctx)); err != nil {
		return "", err
	}
	ctx = quota.For(ctx, quota.Owner{ID: CallerOf(ctx).ID, Limit: StoreOf(ctx).Quota})
	return StoreOf(ctx).DB.PutFile(ctx, u, u.Size(), u.Name, cmp.Or(u.MediaType, "application/octet-stream"))
}

// ReceiveFile stores an upload for a field, if the field accepts it.
func ReceiveFile(ctx context.Context, f *model.Field, u *model.Upload) (store.File, error) {
	if u.Name = cmp.Or(u.Name, f.Life.Name()); f.Accepts != nil {
		if _, err := f.Accepts.Call(ctx, nil, u); err != nil {
			return "", err
		}
	}
	return StoreFile(ctx, u)
}

// OpenFile refuses with 404 if there is no file.
func OpenFile(ctx context.Context, file store.File) (*store.FileReader, error) {
	if file == "" {
		return nil, core.NotFound("There is no file here.")
	}
	return StoreOf(ctx).DB.OpenFile(ctx, file)
}
