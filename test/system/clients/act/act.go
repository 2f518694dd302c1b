// Rings the bell of the first device, and prints the count that the action returns, or the error.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"

	"v4l2d.example/v4l2d"
)

func main() {
	client, err := v4l2d.NewClient("")
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()
	result, err := client.Rig("").Act(context.Background(), "", "ring", map[string]int{"times": 2})
	if err != nil {
		fmt.Println(err)
		return
	}
	var bell struct{ Rings int }
	if err := json.Unmarshal(result, &bell); err != nil {
		log.Fatal(err)
	}
	fmt.Println(bell.Rings)
}
