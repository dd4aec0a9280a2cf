# For Varnish. There is no server behind it: the first request makes a page, and the rest are hits.
vcl 4.1;

backend default none;

sub vcl_backend_error {
    set beresp.status = 200;
    set beresp.ttl = 1h;
    set beresp.body = "A page from the cache.";
    return (deliver);
}
