// This program uses the forum through its generated client. Its arguments are the root and a token.
package main

import (
	"context"
	"fmt"
	"os"

	"example.test/consumer/api"
	"github.com/gantry-ws/gantry/lazr/client"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func main() {
	ctx := context.Background()
	forum := must(api.Connect(ctx, os.Args[1], client.Config{Credentials: client.Credentials{Bearer: os.Args[2]}}))
	board := must(forum.Boards.NewBoard(ctx, api.BoardsNewBoardArgs{Name: "hall"}))
	post := must(board.NewPost(ctx, api.BoardNewPostArgs{Title: "First", Price: client.Some("0.10")}))
	must(board.NewPost(ctx, api.BoardNewPostArgs{Title: "Second", Price: client.Some("0.2")}))
	fmt.Println(post.Price, post.State)

	label := must(forum.Labels.NewLabel(ctx, api.LabelsNewLabelArgs{Name: "news"}))
	must(0, post.AddToLabels(ctx, api.PostAddToLabelsArgs{Member: label.Link()}))
	fmt.Println([]string{must(post.Labels.Collect(ctx))[0].Name})

	labelled := client.Equal("labels.name", "news")
	fmt.Println(must(board.Posts.With(labelled).Total(ctx)), must(board.Posts.With(client.Not(labelled)).Total(ctx)))
	fmt.Println(must(forum.Posts.Groups(ctx, client.Grouping{By: []string{"state"}, Sum: []string{"price"}})))
}
