package dashboard

import (
	"net/http"
	"strconv"
)

// slice is one page of a list.
type slice[T any] struct {
	Items []T
	pager
}

// pager says where a page lies. Its links are empty at the ends.
type pager struct {
	First, Last, Total int64 // from 1
	Previous, Next     string
}

// newPager reads the page's number from a parameter. One that is out of range gives the nearest page.
func newPager(r *http.Request, key string, total, size int64) pager {
	pages := max((total+size-1)/size, 1)
	number, _ := strconv.ParseInt(r.URL.Query().Get(key), 10, 64)
	number = min(max(number, 1), pages)
	link := func(number int64) string {
		if number < 1 || number > pages {
			return ""
		}
		query := r.URL.Query()
		query.Set(key, strconv.FormatInt(number, 10))
		return "?" + query.Encode()
	}
	return pager{(number-1)*size + 1, min(number*size, total), total, link(number - 1), link(number + 1)}
}

func paginate[T any](r *http.Request, key string, items []T, size int64) slice[T] {
	p := newPager(r, key, int64(len(items)), size)
	return slice[T]{items[p.First-1 : p.Last], p}
}
