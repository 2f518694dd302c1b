// Prints what play.js gives: the same steps, through the Go client.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"v4l2d.example/v4l2d"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	ctx := context.Background()
	client := must(v4l2d.NewClient(""))
	defer client.Close()
	rig := must(client.LoadRig(ctx, os.Args[1]))
	must(rig.Add(ctx, map[string]any{"profile": os.Args[2]}))
	for _, device := range must(rig.Devices(ctx)) {
		for frame, err := range must(rig.Open(ctx, device.Nodes[0].Path)).Frames(ctx, 1) {
			fmt.Println(device.Card, must(frame, err).Data()[0])
		}
	}
}
