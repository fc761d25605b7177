.PHONY: web-screenshots

web-screenshots: build ## Photograph every web page at two sizes, light and dark, into target/screenshots
	SCREENSHOTS='$(abspath $(TARGET_DIR))/screenshots' \
		$(CARGO) $(ROOT_RUNNER) test $(EVERYTHING) --test web -- two_browsers
