// Command loadrigs loads each rig file that it is given, and prints a line of JSON for it: the cards of its devices, or
// the error.
package main

import (
	"context"
	"encoding/json"
	"log"
	"os"

	"v4l2d.example/v4l2d"
)

func main() {
	client, err := v4l2d.NewClient("")
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()
	for _, path := range os.Args[1:] {
		var outcome any
		if outcome, err = cardsOf(context.Background(), client, path); err != nil {
			outcome = err.Error()
		}
		if err := json.NewEncoder(os.Stdout).Encode(outcome); err != nil {
			log.Fatal(err)
		}
	}
}

func cardsOf(ctx context.Context, client *v4l2d.Client, path string) (cards []string, err error) {
	rig, err := client.LoadRig(ctx, path)
	if err != nil {
		return nil, err
	}
	defer rig.Close()
	devices, err := rig.Devices(ctx)
	for _, device := range devices {
		cards = append(cards, device.GetCard())
	}
	return cards, err
}
